"""Rolling one source code up to PheCode, CCS, RxNorm ingredients or LOINC."""

import re
import unicodedata
from collections.abc import Callable
from functools import cached_property

from kgbuild.codes import domain_of, normalise_code, written_in_full
from kgbuild.events.rollup.code_shapes import PROCEDURE_SHAPES
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode, refused
from kgbuild.events.rollup.null_codes import is_blank, is_null
from kgbuild.events.rollup.vocabulary_names import PREFIXED, SNOMED, TEXT_ONLY, narrowed, split_prefix
from kgbuild.settings import ReadSettings
from kgbuild.vocab import System, Vocabularies, standard_form

# Called when a code could be of either ICD version, for the version of the rest of its table if there is only one.
TableVersion = Callable[[str], int | None]

_SYSTEMS: dict[str, tuple[System, ...]] = {
    "ICD9CM": ("ICD9CM",),
    "ICD10": ("ICD10CM", "ICD10"),
    "ICD10CM": ("ICD10CM",),
    "ICD10WHO": ("ICD10",),
    "ICD9Proc": ("ICD9Proc",),
    "ICD10PCS": ("ICD10PCS",),
    "CPT4": ("CPT4",),
    "NDC": ("NDC",),
    "RxNorm": ("RxNorm",),
    "DrugName": ("DrugName",),
    "Lab": ("Lab",),
    "MimicLab": ("MimicLab",),
}
_OF_VERSION = {9: "ICD9CM", 10: "ICD10"}
_GRAPH_VOCABULARIES = ("PheCode", "CCS", "LOINC")
_SNOMED_CODE = re.compile(rf"(?i)({SNOMED}) ?[:/]+ ?(?P<code>[0-9]+)")


def no_version(_code: str) -> None:
    return None


class Rollup:
    """`names` gathers what the sources call the codes that are kept, and `missing` the cure for each absent table."""

    def __init__(self, settings: ReadSettings, dictionary_names: dict[str, str]) -> None:
        self.vocabularies = Vocabularies(settings.maps, phecodes=settings.phecodes)
        self.keeps_unmapped = settings.unmapped == "keep"
        self.names: dict[str, str] = {}
        self.missing: dict[str, str] = {}
        self._dictionary_names = dictionary_names
        given = self.vocabularies.given
        families = {"ICD": {"ICD9CM", "ICD10CM", "ICD10"}, "Procedure": set(PROCEDURE_SHAPES)}
        self._given = [name for name in (*families, "NDC", "RxNorm", "Lab") if given & families.get(name, {name})]

    @property
    def presumed(self) -> str | None:
        """What a code of no stated vocabulary is first tried as, for the maps that the user gave."""
        return next(iter(self._given), None)

    def code(
        self, vocabulary: str | None, text: str, name: str = "", table_version: TableVersion = no_version
    ) -> MappedCode:
        """A code of this vocabulary or, with None, one that is as the graph should have it unless a map lists it."""
        if not text:
            return NO_CODE
        if own := self.own(text):
            return own
        if is_null(text):
            return NO_CODE
        if vocabulary not in TEXT_ONLY:
            text = written_in_full(text)
        if vocabulary == "DrugName" and not split_prefix(text)[0]:
            return self._rolled_up(vocabulary, text, name)
        if rolled := self.of_snomed(text) or self.of_snomed(f"{vocabulary}:{text}"):
            return rolled
        if vocabulary is None and not self._given and not self.vocabularies.has_own:
            return self.as_typed(text, name)
        prefix, rest = split_prefix(text)
        if prefix and "|" in text:
            text = f"{prefix}:{rest}"
        if domain_of(normalise_code(text)) != "Other":
            # A graph's code goes further only if the user asks: a product to its ingredient, a local lab to LOINC.
            asked = prefix in ("RxNorm", "Lab") and prefix in (vocabulary, *self._given)
            rolled = self._of_vocabulary(str(prefix), rest, name, table_version) if asked else None
            return rolled if rolled and rolled.mapped else self.as_typed(text, name)
        if prefix is not None and vocabulary in (None, PREFIXED, prefix, *TEXT_ONLY):
            return self._of_vocabulary(str(narrowed(vocabulary, prefix)), rest, name, table_version)
        if vocabulary == PREFIXED or (vocabulary is None and ":" in text):
            return self.as_typed(text, name)
        if vocabulary is None:
            return self._by_given_maps(text, name, table_version)
        return self._of_vocabulary(vocabulary, text, name, table_version)

    def or_drug_name(self, coded: MappedCode, text: str) -> MappedCode:
        """What a drug's code gave or, if that is no ingredient, what its name as typed gives.

        A user's own map of NDCs is not second-guessed with the open tables.
        """
        if (coded.codes and coded.mapped) or coded.problem or is_null(text) or not text or not self._reads_drug_names:
            return coded
        if own := self.own(text):
            return own
        named = self._rolled_up("DrugName", text, "")
        return named if named.mapped or not coded.vocabulary else coded

    @cached_property
    def _reads_drug_names(self) -> bool:
        tables = self.vocabularies
        return "DrugName" in tables.given or (tables.given.isdisjoint(["NDC", "RxNorm"]) and tables.has("DrugName"))

    def of_snomed(self, text: str) -> MappedCode | None:
        """What a code like SNOMED:44054006 rolls up to, if a table says."""
        match = _SNOMED_CODE.fullmatch(text)
        targets = self.vocabularies.targets("SNOMED", match["code"]) if match else ()
        return MappedCode(targets, "SNOMED", match["code"]) if match and targets else None

    def own(self, text: str) -> MappedCode | None:
        """What the user's own map of any codes makes of this one."""
        targets = self.vocabularies.own_targets(text) if self.vocabularies.has_own else ()
        return MappedCode(targets, "own map", text) if targets else None

    def as_typed(self, text: str, name: str = "") -> MappedCode:
        code = "" if is_null(text) else normalise_code(text)
        if code and name:
            self.names.setdefault(code, name)
        return MappedCode((code,)) if code else NO_CODE

    def kept(self, vocabulary: str, text: str, name: str = "", prefix: str = "") -> MappedCode:
        """A code that is not rolled up, as a node of its own."""
        node = self.as_typed(f"{prefix or vocabulary}:{text}", self._dictionary_names.get(text, name))
        return MappedCode(node.codes, vocabulary, text, mapped=False) if node.codes else NO_CODE

    def _of_vocabulary(self, vocabulary: str, text: str, name: str, table_version: TableVersion) -> MappedCode:
        if is_blank(vocabulary, text):
            return NO_CODE
        if vocabulary in ("Lab", "MimicLab"):
            if targets := self._targets(vocabulary, text):
                self.names |= {code: name for code in targets if name and code not in self.names}
                return MappedCode(targets, "Lab", text)
            return self.kept("Lab", text, name)
        if vocabulary in TEXT_ONLY:
            # Fixed-width files, such as the US discharge survey's, pad short codes with dashes.
            text = unicodedata.normalize("NFKC", text).rstrip("-")
        if not text or (vocabulary in (*TEXT_ONLY, "NDC", "CPT4") and not text.strip("0-.")):
            return NO_CODE
        if vocabulary in _GRAPH_VOCABULARIES:
            if text == "0":
                return refused(
                    f"0 is no {vocabulary} code. If the columns say yes or no, list each row's codes instead."
                )
            return self.as_typed(f"{vocabulary}:{text}", self._dictionary_names.get(text, name))
        if vocabulary == "ICD":
            return self._of_either_version(text, name, table_version)
        if vocabulary == "Procedure":
            shaped = (each for each, shape in PROCEDURE_SHAPES.items() if re.fullmatch(shape, text))
            return self._rolled_up(next(shaped, vocabulary), text, name)
        return self._rolled_up(vocabulary, text, name) if vocabulary in _SYSTEMS else self.kept(vocabulary, text, name)

    def _rolled_up(self, vocabulary: str, text: str, name: str) -> MappedCode:
        source = standard_form(_SYSTEMS[vocabulary][0], text) if vocabulary in _SYSTEMS else text
        if targets := self._targets(vocabulary, text):
            return MappedCode(targets, vocabulary, source)
        # Without the user's own table, an RxNorm code may well be an ingredient, or newer than the open tables.
        may_be_right = vocabulary == "RxNorm" and (vocabulary in self.missing or self.vocabularies.is_fetched("RxNorm"))
        if self.keeps_unmapped or may_be_right:
            return self.kept(vocabulary, source, self._dictionary_names.get(text, name))
        return MappedCode((), vocabulary, source, mapped=False)

    def _targets(self, vocabulary: str, text: str) -> tuple[str, ...]:
        systems = _SYSTEMS.get(vocabulary, ())
        systems = tuple(each for each in systems if each in self.vocabularies.given) or systems
        usable = False
        for system in systems:
            if self.vocabularies.has(system):
                usable = True
                if targets := self.vocabularies.targets(system, text):
                    return targets
        if systems and not usable and "Lab" not in vocabulary and vocabulary not in self.missing:
            self.missing[vocabulary] = self.vocabularies.how_to_get(systems[0])
        return ()

    def _of_either_version(self, text: str, name: str, table_version: TableVersion) -> MappedCode:
        versions = possible_versions(text)
        if len(versions) < 2:
            return self._rolled_up(_OF_VERSION[versions[0]] if versions else "ICD", text, name)
        if version := table_version(text):
            return self._rolled_up(_OF_VERSION[version], text, name)
        old, new = self._targets("ICD9CM", text), self._targets("ICD10", text)
        # ICD-10's V codes, for transport accidents, have no PheCode; in real records they are longer, too.
        if old == new or (text[0] in "Vv" and not new):
            return self._rolled_up("ICD9CM", text, name)
        return refused(
            f"{text} is ambiguous: it is {_listed(old)} as ICD-9 and {_listed(new)} as ICD-10. Name the column of "
            "ICD versions with --vocabulary-column, give --vocabulary ICD9 or ICD10 for the codes that could be "
            "either, or leave such rows out with --skip-bad-rows."
        )

    def _by_given_maps(self, text: str, name: str, table_version: TableVersion) -> MappedCode:
        """The user gave maps but did not say what the codes are."""
        if len(self._given) == 1:
            return self._of_vocabulary(self._given[0], text, name, table_version)
        readings = [self._of_vocabulary(each, text, "", table_version) for each in self._given]
        if doubtful := next((each for each in readings if each.problem), None):
            return doubtful
        mapped = {each.codes: each for each in readings if each.mapped and each.codes}
        if len(mapped) > 1:
            meanings = " and ".join(f"{_listed(codes)} as {each.vocabulary}" for codes, each in mapped.items())
            return refused(f"{text} is ambiguous: it is {meanings}. Say which with --vocabulary.")
        kept = self.as_typed(text, name).codes if self.keeps_unmapped else ()
        label = "unstated vocabulary" if self._given else "own map"
        return next(iter(mapped.values()), MappedCode(kept, label, text, mapped=False))


def _listed(codes: tuple[str, ...]) -> str:
    return ", ".join(codes) or "unmapped"
