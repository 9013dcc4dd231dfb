"""Coding one of OMOP's tables. A row has a standard concept, a source concept and a source value, and any may help."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from kgbuild.codes import SCIENTIFIC
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode, refused
from kgbuild.events.rollup.null_codes import is_blank, is_null
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, TEXT_ONLY, split_prefix, vocabulary_named
from kgbuild.events.sources.omop_concepts import Concept, Concepts, concept_id
from kgbuild.events.sources.omop_diagnoses import AMBIGUOUS, Diagnoses
from kgbuild.events.sources.omop_entries import Entry
from kgbuild.tables import Table
from kgbuild.vocab.omop_vocabulary import DAMAGED_ID

_CONCEPT_0 = MappedCode((), skipped="concept_0")
_NOT_A_DIAGNOSIS = MappedCode((), skipped="other_observation")
_BILLING = (*TEXT_ONLY, "CPT4")
# What a source value must look like to be taken for a code of its table's vocabulary.
_SHAPES = {
    "Procedure": re.compile(r"[0-9]{2}\.?[0-9]{1,2}|[0-9]{4}[0-9A-Z]|[A-Z][0-9]{4}|[0-9BCDFGHX][0-9A-Z]{6}"),
    "NDC": re.compile(r"[0-9]{9,11}|[0-9]{4,5}-[0-9]{3,4}-[0-9]{1,2}"),
    "LOINC": re.compile(r"[0-9]{1,6}-[0-9]"),
}
# No code but a drug's maps to more standard concepts. A source value that does is a default or a heading.
_MOST_CONCEPTS = 10


class Coder:
    """`files` are the parts of the table, and `entries` all that their rows say."""

    def __init__(
        self, files: Sequence[Table], entries: Sequence[Entry], concepts: Concepts, rollup: Rollup, stated: str | None
    ) -> None:
        self._files, self._entries, self._concepts, self._rollup = files, entries, concepts, rollup
        self._vocabulary = entries[0].vocabulary
        self.diagnoses = Diagnoses(entries, rollup, stated)
        self.has_own_numbers = self._is_text = False
        self._concepts_of: defaultdict[str, set[str]] = defaultdict(set)
        for entry in entries:
            if standard := concept_id(entry.concept or ""):
                self._concepts_of[entry.source].add(standard)

    def source_of(self, entry: Entry) -> str:
        """The source value, unless it says that there is none."""
        source = entry.source
        is_missing = is_null(source) or is_blank(self._vocabulary, source) or source.casefold() in ("nan", "none")
        return "" if is_missing and entry.concept is not None else source

    def code(self, entry: Entry) -> MappedCode:
        """The source's code comes first, since the maps start from ICD and not from SNOMED."""
        if any(re.fullmatch(SCIENTIFIC, each or "") for each in (entry.concept, entry.source_concept)):
            return refused(DAMAGED_ID)
        if entry.source and (own := self._rollup.own(entry.source)):
            return own
        is_generic = self._vocabulary != "NDC" and self._spans(entry) > _MOST_CONCEPTS
        entry = entry._replace(source="" if is_generic else self.source_of(entry))
        standard_id = concept_id(entry.concept or "")
        standard = self._concepts.concepts.get(standard_id)
        original = self._concepts.concepts.get(concept_id(entry.source_concept))
        if self._vocabulary == "Observation":
            return self._of_billing_concept(original) or self._of_observation(entry, original) or _NOT_A_DIAGNOSIS
        if by_concept := self._of_ingredients(standard_id) or self._of_billing_concept(original):
            return by_concept
        if standard and standard.vocabulary == "LOINC":
            return self._of_concept(standard)
        from_source = self._of_concept(original) if original else self._of_source_value(entry)
        if from_source is NO_CODE:
            from_source = None
        if from_source and from_source.mapped:
            return from_source
        if self._vocabulary == "NDC" and not standard and (named := self._of_drug_name(entry)):
            return named
        if not standard_id and entry.concept:
            return self._without_a_concept(entry.concept, from_source)
        if standard:
            by_standard = self._of_concept(standard)
            is_icd = from_source is AMBIGUOUS or (from_source and from_source.vocabulary in DIAGNOSES)
            return from_source if from_source and is_icd and not by_standard.mapped else by_standard
        return from_source or self._as_it_is(entry, standard_id)

    def _of_drug_name(self, entry: Entry) -> MappedCode | None:
        named = self._rollup.or_drug_name(NO_CODE, entry.source) if re.search("[A-Za-z]{3}", entry.source) else NO_CODE
        return named if named.codes and named.mapped else None

    def _spans(self, entry: Entry) -> int:
        return len(self._concepts_of.get(entry.source, ()))

    def _without_a_concept(self, concept: str, from_source: MappedCode | None) -> MappedCode:
        if from_source and (from_source is AMBIGUOUS or self._rollup.keeps_unmapped):
            return from_source
        # Such as 4,329,847, which is some concept.
        return refused(DAMAGED_ID) if re.match("[1-9]", concept) else _CONCEPT_0

    def _as_it_is(self, entry: Entry, standard_id: str) -> MappedCode:
        if standard_id:
            # Free text is no name, however many share it.
            is_a_name = re.fullmatch(r"[0-9A-Z.\-]{1,18}", entry.source) and self._spans(entry) == 1
            return self._rollup.kept("OMOP", standard_id)._replace(name=entry.source if is_a_name else "")
        if self._vocabulary == "ICD":
            return self.diagnoses.code(entry)
        return self._rollup.code(self._vocabulary, entry.source)

    def _of_ingredients(self, identifier: str) -> MappedCode | None:
        ingredients = self._concepts.ingredients.get(identifier, ())
        nodes = (self._rollup.as_typed(f"{each.vocabulary}:{each.code}", each.name) for each in ingredients)
        codes = tuple(sorted({code for node in nodes for code in node.codes}))
        own = self._concepts.concepts.get(identifier)
        return (
            MappedCode(codes, own.vocabulary if own else "RxNorm", own.code if own else identifier) if codes else None
        )

    def _of_billing_concept(self, concept: Concept | None) -> MappedCode | None:
        return self._of_concept(concept) if concept and vocabulary_named(concept.vocabulary) in _BILLING else None

    def _of_concept(self, concept: Concept) -> MappedCode:
        if concept.vocabulary == "LOINC":
            return MappedCode(self._rollup.code("LOINC", concept.code, concept.name).codes, "LOINC", concept.code)
        vocabulary = "ICD10WHO" if concept.vocabulary == "ICD10" else vocabulary_named(concept.vocabulary)
        return self._rollup.code(vocabulary or concept.vocabulary, concept.code, concept.name)

    def _of_observation(self, entry: Entry, original: Concept | None) -> MappedCode | None:
        """Scores and answers can look like codes too, so only ICD's chapters of circumstances are believed."""
        return self._of_diagnosis(entry) if entry.source.startswith(tuple("EVWXYZ")) and not original else None

    @cached_property
    def _source_values_are_codes(self) -> bool:
        """A site's own numbers look like ICD-9 codes, and by chance some are. Most are not."""
        if self._vocabulary not in ("ICD", "Procedure") or all(entry.concept is None for entry in self._entries):
            return True
        by_value = {entry.source: entry for entry in sorted(self._entries, key=str)}
        alike = [coded for coded in map(self._of_shape, by_value.values()) if coded and coded is not NO_CODE]
        known = [each for each in alike if each.mapped or each is AMBIGUOUS or each.vocabulary in self._rollup.missing]
        self.has_own_numbers = 2 * len(known) < len(alike)
        return not self.has_own_numbers

    def _of_diagnosis(self, entry: Entry) -> MappedCode | None:
        if not possible_versions(entry.source):
            return None
        self._check_stored_as_text()
        return self.diagnoses.code(entry)

    def _of_source_value(self, entry: Entry) -> MappedCode | None:
        if not entry.source:
            return None
        prefix, rest = split_prefix(entry.source)
        if prefix == "ICD":
            return self.diagnoses.code(entry._replace(source=rest))
        if prefix:
            return self._rollup.code("prefixed", entry.source)
        return self._of_shape(entry) if self._source_values_are_codes else None

    def _of_shape(self, entry: Entry) -> MappedCode | None:
        if self._vocabulary == "ICD":
            return self._of_diagnosis(entry)
        if self._vocabulary == "Lab":
            return self._of_lab(entry)
        if not _SHAPES[self._vocabulary].fullmatch(entry.source):
            return None
        if self._vocabulary == "Procedure":
            self._check_stored_as_text()
        return self._rollup.code(self._vocabulary, entry.source)

    def _of_lab(self, entry: Entry) -> MappedCode | None:
        """Any text can be a local lab, but not text that different labs share."""
        if _SHAPES["LOINC"].fullmatch(entry.source):
            return self._of_concept(Concept("LOINC", entry.source, ""))
        local = self._rollup.code("Lab", entry.source)
        return local if local.mapped or self._spans(entry) < 2 else None

    def _check_stored_as_text(self) -> None:
        for table in [] if self._is_text else self._files:
            if "source" in table.positions:
                table.check_stored_as_text("source", whole_numbers_too=True)
        self._is_text = True
