"""From the codings of one item to its node."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from kgbuild.events.rollup.code_lists import joined
from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES as ICD_DIAGNOSES
from kgbuild.events.rollup.vocabulary_names import kept_vocabulary_named, narrowed, vocabulary_named
from kgbuild.events.source_codes import MAX_CODE_LENGTH
from kgbuild.events.sources.fhir.elements import Coding, Concept
from kgbuild.events.sources.fhir.export import DEEPEST_INGREDIENT, Export, Item
from kgbuild.events.sources.fhir.resources import DIAGNOSES, DRUGS, LABS, PROCEDURES
from kgbuild.events.sources.fhir.tables import WITHDRAWN_LATER
from kgbuild.events.sources.item_names import named

# Best first. Others that are known come after these, and a site's own last.
_ORDER = ("ICD10CM", "ICD10", "ICD10WHO", "ICD9CM", "ICD10PCS", "ICD9Proc", "CPT4", "RxNorm", "NDC", "LOINC", "SNOMED")
# Sites publish copies of the standard vocabularies at addresses of their own, such as .../mimic-diagnosis-icd9.
_AT_THE_END = re.compile(r"(?i)(?:^|[-_.])(icd-?(9|10)(-?(cm|pcs))?|ndc|rxnorm|loinc|cpt4?|hcpcs)$")
_OF_A_DOMAIN = {
    DIAGNOSES: ICD_DIAGNOSES,
    PROCEDURES: ("Procedure", "ICD9Proc", "ICD10PCS", "CPT4"),
    DRUGS: ("NDC", "RxNorm"),
    LABS: ("LOINC",),
}
_ONLY_TEXT = MappedCode((), mapped=False, skipped="text_without_a_code")
_NO_MEDICATION = MappedCode((), mapped=False, skipped="their_Medication_is_not_in_the_export")


class _Reading(NamedTuple):
    """A coding with its vocabulary, or with none if it is the site's own."""

    vocabulary: str | None
    coding: Coding

    @property
    def rank(self) -> tuple[int, str, str]:
        """One item must be one node, in whichever order its codings come. But the first ICD code is the main one."""
        place = _ORDER.index(self.vocabulary) if self.vocabulary in _ORDER else len(_ORDER) + (not self.vocabulary)
        return (place, "", "") if self.vocabulary in ICD_DIAGNOSES else (place, self.coding.system, self.coding.code)


class Coder:
    """`option` is --vocabulary, which is for the codings whose system is unknown."""

    def __init__(self, export: Export, rollup: Rollup, option: str | None) -> None:
        self._items, self._medications, self._rollup = list(export.items), export.medications, rollup
        self._option = vocabulary_named(option or "")
        self._lab_systems: defaultdict[str, set[str]] = defaultdict(set)
        for item in (each for each in self._items if each.domain == LABS):
            readings = self._readings(item.concept, LABS)
            if readings and readings[0].vocabulary in (None, "MimicLab"):
                self._lab_systems[readings[0].coding.code].add(readings[0].coding.system)
        self.code = cache(self._code)

    def _code(self, number: str, medication: str = "") -> MappedCode:
        """The numbers are those of items."""
        if int(number) == WITHDRAWN_LATER:
            return MappedCode((), skipped="withdrawn_by_another_version")
        if (item := self._items[int(number)]).skipped:
            return MappedCode((), skipped=item.skipped)
        if medication.isdigit():
            drug = self._items[int(medication)].concept
            item = item._replace(concept=drug._replace(text=drug.text or item.concept.text))
        coded = self._of_concept(item.concept, item.domain, DEEPEST_INGREDIENT)
        return _NO_MEDICATION if medication == "?" and not coded.codes else self._with_siblings(coded, item)

    def _with_siblings(self, coded: MappedCode, item: Item) -> MappedCode:
        codes = {code for each in item.panel for code in self._of_concept(each, item.domain, 0).codes}
        return coded._replace(siblings=tuple(sorted(codes))) if coded.codes and len(codes) > 1 else coded

    def _of_concept(self, concept: Concept, domain: str, depth: int) -> MappedCode:
        if (number := self._medications.get(concept.medication)) is not None:
            concept = (drug := self._items[number].concept)._replace(text=drug.text or concept.text)
        readings = self._readings(concept, domain)
        own = (self._rollup.own(text) for text in _spellings(concept))
        if first := next(filter(None, own), None):
            return first
        candidates: list[MappedCode] = []
        for reading in readings:
            if (coded := self._of_coding(reading, domain, concept.text)).mapped and coded.codes:
                return coded
            candidates += [coded] * (coded is not NO_CODE)
        if depth and concept.ingredients:
            parts = [self._of_concept(each, domain, depth - 1) for each in concept.ingredients]
            if any(each.mapped and each.codes for each in parts):
                return joined(sorted(parts, key=lambda each: not each.mapped))
            candidates += [each for each in [joined(parts)] if each is not NO_CODE]
        best = next((each for each in candidates if each.codes), next(iter(candidates), NO_CODE))
        best = self._by_name(best, concept) if domain == DRUGS else best
        return _ONLY_TEXT if best is NO_CODE and concept.text else best

    def _by_name(self, by_code: MappedCode, drug: Concept) -> MappedCode:
        """Where a site's own code was no help, it is the name that the coverage should tell of."""
        coded = NO_CODE if by_code.vocabulary == f"local {DRUGS}" and not by_code.codes else by_code
        for name in _drug_names(drug):
            coded = self._rollup.or_drug_name(coded, name[:MAX_CODE_LENGTH])
        return by_code if coded is NO_CODE else coded

    def _readings(self, concept: Concept, domain: str) -> list[_Reading]:
        readings = [_Reading(self._vocabulary(each, domain), each) for each in concept.codings]
        return sorted(readings, key=lambda each: each.rank)

    def _vocabulary(self, coding: Coding, domain: str) -> str | None:
        vocabulary = _vocabulary_at(coding.system)
        if domain == PROCEDURES and (vocabulary or self._option) in ICD_DIAGNOSES:
            return narrowed("Procedure", vocabulary) if vocabulary else None
        if not vocabulary and self._option in _OF_A_DOMAIN[domain] and has_shape(str(self._option), coding.code):
            return self._option
        return vocabulary

    def _of_coding(self, reading: _Reading, domain: str, text: str) -> MappedCode:
        vocabulary, (system, code, display) = reading
        if vocabulary:
            coded = self._rollup.code(vocabulary, code)
        elif domain == LABS:
            # Two laboratories may give one number to different tests.
            is_shared = len(self._lab_systems.get(code, ())) > 1
            coded = self._rollup.code("Lab", f"{code}@{_last_part(system)}" if is_shared else code)
        elif self._rollup.keeps_unmapped:
            coded = self._rollup.kept(f"local {domain}", code, prefix=_last_part(system) or "local")
        else:
            coded = MappedCode((), f"local {domain}", code, mapped=False)
        return named(coded, display or text)


@cache
def _vocabulary_at(system: str) -> str | None:
    if (address := system.partition("|")[0]).startswith("http://snomed.info/sct"):
        return "SNOMED"
    if (last := _last_part(address)) == "mimic-d-labitems":
        return "MimicLab"
    is_an_address = ":" in address
    for name in (address, last.upper()) if is_an_address else (address,):
        if kept := kept_vocabulary_named(name):
            return "SNOMED" if kept.upper().startswith(("SNOMED", "SCT")) else kept
    vocabulary = vocabulary_named(address) if re.search("[a-zA-Z]", address) else None
    if not vocabulary and (ending := _AT_THE_END.search(last)):
        vocabulary = vocabulary_named(ending[1])
    return None if vocabulary == "Lab" else vocabulary


def _last_part(system: str) -> str:
    return re.split("[/:]", system.rstrip("/"))[-1]


def _spellings(concept: Concept) -> Iterator[str]:
    """Those that a user's own map may list."""
    yield from (f"{each.system}|{each.code}" for each in concept.codings)
    yield from (each.code for each in concept.codings)
    yield from [concept.text] * (bool(concept.text) and not concept.codings)


def _drug_names(concept: Concept) -> Iterator[str]:
    """The display of a site's own coding may name the drug's class, so the concept's text goes first."""
    yield from (each.display for each in concept.codings if _vocabulary_at(each.system) in ("RxNorm", "NDC"))
    yield concept.text
    for each in concept.codings if not concept.text else ():
        yield each.display or (each.code if each.system.endswith("name") else "")
