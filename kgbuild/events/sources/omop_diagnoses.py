"""ICD codes among OMOP's source values, which do not state their version. One table often has both."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from kgbuild.events.rollup.icd_version import only_version, possible_versions
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, vocabulary_named
from kgbuild.events.sources.omop_concepts import concept_id
from kgbuild.events.sources.omop_entries import Entry

AMBIGUOUS = MappedCode((), mapped=False, skipped="ambiguous_code")

# A concept's id never changes, and each of these was loaded in blocks.
_SOURCE_CONCEPTS = {
    9: [range(44_819_000, 44_838_000)],
    10: [range(35_205_000, 35_226_000), range(45_532_000, 45_610_000)],
}


class Diagnoses:
    """For the entries of one table. `guessed` is the version that the rest of the table lent to any code."""

    def __init__(self, entries: Sequence[Entry], rollup: Rollup, stated: str | None) -> None:
        self._entries, self._rollup = entries, rollup
        self._vocabularies, self._stated = {9: "ICD9CM", 10: "ICD10"}, 0
        if (named := vocabulary_named(stated or "")) in DIAGNOSES and named != "ICD":
            self._stated = 9 if named == "ICD9CM" else 10
            self._vocabularies[self._stated] = named
        self.guessed: int | None = None

    def code(self, entry: Entry) -> MappedCode:
        """The code's shape says most, then the row's concepts, then --vocabulary, then the rest of the table."""
        if version := _certain_version(entry) or self._version_by_standard_concept(entry):
            return self._read_as(version, entry)
        if self._stated and self._versions <= {self._stated}:
            return self._read_as(self._stated, entry)
        if not self._stated and self._only_version and possible_versions(entry.source):
            self.guessed = self._only_version
            return self._read_as(self._only_version, entry)
        if not (coded := self._rollup.code("ICD", entry.source)).problem:
            return coded
        return self._read_as(self._stated, entry) if self._stated else AMBIGUOUS

    def _read_as(self, version: int, entry: Entry) -> MappedCode:
        return self._rollup.code(self._vocabularies[version], entry.source)

    def _version_by_standard_concept(self, entry: Entry) -> int | None:
        """The reading that gives what other codes of the same standard concept give, if only one does."""
        if not (alike := self._certain.get(concept_id(entry.concept or ""))):
            return None
        known = {self._read_as(version, other).codes for version, other in alike} - {()}
        fitting = [
            version for version in possible_versions(entry.source) if self._read_as(version, entry).codes in known
        ]
        return fitting[0] if len(fitting) == 1 and len(known) == 1 else None

    @cached_property
    def _certain(self) -> dict[str, list[tuple[int, Entry]]]:
        by_concept = defaultdict(list)
        for entry in self._entries:
            if (concept := concept_id(entry.concept or "")) and (version := _certain_version(entry)):
                by_concept[concept].append((version, entry))
        return by_concept

    @cached_property
    def _versions(self) -> set[int]:
        return set(filter(None, map(_certain_version, self._entries)))

    @cached_property
    def _only_version(self) -> int | None:
        return only_version({entry.source for entry in self._entries}) if len(self._versions) == 1 else None


def _certain_version(entry: Entry) -> int | None:
    versions: Sequence[int] = possible_versions(entry.source)
    if len(versions) > 1:
        number = int(concept_id(entry.source_concept) or 0)
        versions = [each for each in versions if any(number in block for block in _SOURCE_CONCEPTS[each])]
    return versions[0] if versions else None
