"""OMOP CDM 5.3 and 5.4. A row has a standard concept, a source concept and a source value, any of which may help."""

import re
from collections.abc import Callable
from functools import cached_property

from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, TEXT_ONLY, split_prefix, vocabulary_named
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.generic_table import table_version
from kgbuild.events.sources.omop_concepts import Concept, Concepts, concept_id, read_concepts
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table

_ROLES = ("source", "concept", "source_concept")
_CONCEPT_0 = MappedCode((), skipped="concept_0")
_NOT_A_DIAGNOSIS = MappedCode((), skipped="other_observation")
_BILLING = (*TEXT_ONLY, "CPT4")
# What a source value must look like to be taken for a code of its table's vocabulary.
_SHAPES = {
    "Procedure": re.compile(r"[0-9]{2}\.?[0-9]{1,2}|[0-9]{4}[0-9A-Z]|[A-Z][0-9]{4}|[0-9BCDFGHX][0-9A-Z]{6}"),
    "NDC": re.compile(r"[0-9]{9,11}|[0-9]{4,5}-[0-9]{3,4}-[0-9]{1,2}"),
    "LOINC": re.compile(r"[0-9]{1,6}-[0-9]"),
}


def omop_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    concepts = read_concepts(data)
    found = SourceTables(lookups=[*data.of("concept"), *data.of("concept_ancestor")], patients=data.of("person"))
    for vocabulary, table in data.with_events():
        roles = tuple(role for role in _ROLES if role in table.positions)
        coder = _Coder(vocabulary, table, concepts, rollup, settings.vocabulary)
        found.tables.append(EventTable(table, [CodeColumns(roles, coder.taking(roles))], "date"))
    return found


class _Coder:
    def __init__(self, vocabulary: str, table: Table, concepts: Concepts, rollup: Rollup, stated: str | None) -> None:
        self._vocabulary, self._table, self._concepts, self._rollup = vocabulary, table, concepts, rollup
        self._icd = named if (named := vocabulary_named(stated or "")) in DIAGNOSES else "ICD"
        self._version = table_version(table, ["source"])

    def taking(self, roles: tuple[str, ...]) -> Callable[..., MappedCode]:
        return lambda *texts: self._code(**dict(zip(roles, texts, strict=True)))

    def _code(self, source: str = "", concept: str | None = None, source_concept: str = "") -> MappedCode:
        """The source's code comes first, since the maps start from ICD and not from SNOMED."""
        standard_id = concept_id(concept or "")
        standard = self._concepts.concepts.get(standard_id)
        original = self._concepts.concepts.get(concept_id(source_concept))
        if source and (own := self._rollup.own(source)):
            return own
        if self._vocabulary == "Observation":
            from_source = self._of_billing_concept(original) or (
                None if original else self._of_observation(source, standard)
            )
            return from_source or _NOT_A_DIAGNOSIS
        if by_concept := self._of_ingredients(standard_id) or self._of_billing_concept(original):
            return by_concept
        if standard and standard.vocabulary == "LOINC":
            return self._of_concept(standard)
        from_source = self._of_concept(original) if original else self._of_source_value(source)
        if from_source and from_source.mapped:
            return from_source
        if not standard_id and concept:
            return from_source if from_source and self._rollup.keeps_unmapped else _CONCEPT_0
        if standard:
            by_standard = self._of_concept(standard)
            is_unmapped_icd = from_source and from_source.vocabulary in DIAGNOSES and not by_standard.mapped
            return from_source if from_source and is_unmapped_icd else by_standard
        if from_source:
            return from_source
        if standard_id:
            return self._rollup.kept("OMOP", standard_id, source if _is_a_code(source) else "")
        return (
            self._rollup.code(self._icd if self._vocabulary == "ICD" else self._vocabulary, source)
            if source
            else NO_CODE
        )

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

    def _of_observation(self, source: str, standard: Concept | None) -> MappedCode | None:
        """Scores and answers can look like codes too, so only ICD's chapters of circumstances are believed."""
        is_question = standard is not None and standard.vocabulary == "LOINC"
        return self._of_diagnosis(source) if source.startswith(tuple("EVWXYZ")) and not is_question else None

    @cached_property
    def _source_values_are_codes(self) -> bool:
        """A site's own numbers look like ICD-9 codes, and by chance some are. Most are not."""
        if self._vocabulary not in ("ICD", "Procedure") or "concept" not in self._table.positions:
            return True
        alike = [coded for coded in map(self._of_shape, self._table.distinct("source")) if coded]
        known = [each for each in alike if each.mapped or each.problem or each.vocabulary in self._rollup.missing]
        if 2 * len(known) >= len(alike):
            return True
        self._table.warn(
            f"{self._table.path.name}: most source values that look like billing codes are in no map, so all were "
            "taken for the site's own, and the standard concepts were used."
        )
        return False

    def _of_diagnosis(self, source: str) -> MappedCode | None:
        if not possible_versions(source):
            return None
        self._table.check_stored_as_text("source", whole_numbers_too=True)
        return self._rollup.code(self._icd, source, table_version=self._version)

    def _of_source_value(self, source: str) -> MappedCode | None:
        if not source:
            return None
        if split_prefix(source)[0]:
            return self._rollup.code("prefixed", source, table_version=self._version)
        return self._of_shape(source) if self._source_values_are_codes else None

    def _of_shape(self, source: str) -> MappedCode | None:
        if self._vocabulary == "ICD":
            return self._of_diagnosis(source)
        if self._vocabulary == "Lab":
            is_loinc = _SHAPES["LOINC"].fullmatch(source)
            return self._of_concept(Concept("LOINC", source, "")) if is_loinc else self._rollup.code("Lab", source)
        if not _SHAPES[self._vocabulary].fullmatch(source):
            return None
        if self._vocabulary == "Procedure":
            self._table.check_stored_as_text("source", whole_numbers_too=True)
        return self._rollup.code(self._vocabulary, source)


def _is_a_code(source: str) -> bool:
    """A source value can be a clinician's free text, which must not become a name."""
    return re.fullmatch(r"[0-9A-Z.\-]{1,18}", source) is not None
