"""The Medical Event Data Standard, whose codes carry their vocabulary or name their parents in the metadata."""

import re
from collections import defaultdict
from functools import cache, cached_property

import pyarrow as pa

from kgbuild.codes import domain_of, normalise_code
from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.labs.result_columns import result_columns
from kgbuild.events.labs.usual_columns import usual_names
from kgbuild.events.rollup.code_lists import codes_in, joined
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import narrowed, split_prefix
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.meds_codes import item_of, unit_of
from kgbuild.settings import ReadSettings
from kgbuild.tables.parquet import ParquetTable

# DIAGNOSIS//ICD//10//I739, DIAGNOSIS//ICD10//I739 and LAB//LOINC//2345-7.
_VERSIONED = re.compile(r"(?P<kind>DIAGNOSIS|PROCEDURE)//ICD(//)?(?P<version>(9|10)(CM|PCS)?)(\.0)?//(?P<code>.+)")
_LOINC = re.compile(r"LAB//(LOINC//[0-9]+-[0-9])")
# MIMIC's conversion writes HCPCS//Hospital observation services.
_WORDS = re.compile(r"[A-Za-z]{3,}[ ,].*|.* [A-Za-z]{3,}.*|[A-Z][a-z]{4,}.*")
# OMOP's conversion writes the id of a concept, not its code, after the vocabulary.
_CONCEPT_ID = re.compile(r"\w+//[0-9]+//start|(ICD(9|10)(CM|Proc)?|CPT4|HCPCS|LOINC)//[0-9]{7,}")
# The number in such a row is a dose or a volume, and no result.
_AMOUNTS = "(?i)(MEDICATION|DRUG|INFUSION|PROCEDURE|DIAGNOSIS|HCPCS|SUBJECT_FLUID_OUTPUT)[/_].*"
_RESULT, _COLLECTED = "LAB//RESULT//", "LAB//SPECIMEN_COLLECTED//"


def meds_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    coder, tables = cache(_Coder(data, rollup, by_result=settings.lab_values).code), []
    for _, table in data.with_events():
        # The standard has only `numeric_value` and `text_value`, but allows any other column.
        results = result_columns(
            table,
            settings,
            usual_names(table, settings),
            any_code=True,
            not_tests=_AMOUNTS,
            flags_only_abnormal=True,
            unit_in_code=unit_of,
        )
        codes = CodeColumns(("code",), coder, results=results)
        tables.append(EventTable(table, [codes], "date", describes_patients=True))
    return SourceTables(tables, lookups=data.of("codes"))


class _Coder:
    """The parents that the metadata gives for any of an item's codes hold for them all."""

    def __init__(self, data: DataSet, rollup: Rollup, *, by_result: bool) -> None:
        self._data, self._rollup = data, rollup
        # A test has a row for its specimen and one for its result. The first has the better date, the second the value.
        self._counted, self._repeated = (_RESULT, _COLLECTED) if by_result else (_COLLECTED, _RESULT)
        self._names: dict[str, str] = {}
        self._parents: defaultdict[str, list[list[str]]] = defaultdict(list)
        described = []
        for table in data.of("codes"):
            rows = list(table.rows())
            lists = table.read_lists("parent_codes", pa.string()) if isinstance(table, ParquetTable) else None
            for row, parents in zip(rows, lists or [None] * len(rows), strict=True):
                described.append(
                    (row["code"], row.get("name", ""), [] if parents is None else list(filter(None, parents)))
                )
        for code, name, parents in sorted(described):
            self._parents[_key(item_of(code).code)].append(parents)
            if name and name != code:
                self._names[code] = name

    def code(self, text: str) -> MappedCode:
        item, skipped = item_of(text)
        if skipped != "birth" and (own := self._rollup.own(text)):
            return own
        if text.startswith(self._repeated) and item in self._counted_tests:
            skipped = "result_of_a_counted_specimen" if self._repeated == _RESULT else "specimen_of_a_counted_result"
        if skipped:
            return NO_CODE if skipped == "no_code" else MappedCode((), skipped=skipped)
        if own := self._rollup.own(item) or self._own_of_other_codes.get(item):
            return own
        if item.startswith("MEDICATION//"):
            item = self._drugs.get(_key(item), item)
        vocabulary, rest = (None, item) if _CONCEPT_ID.fullmatch(text) else _split(item)
        coded = (vocabulary in (None, "Lab") and self._by_parents(item)) or self._by_itself(vocabulary, rest)
        name = self._names.get(text) or self._names.get(item, "")
        # The description of one source code is no name for all that is rolled up with it.
        is_its_own_node = not coded.mapped or coded.vocabulary in ("", "Lab")
        return coded._replace(name=name) if coded.codes and name and is_its_own_node else coded

    def _by_itself(self, vocabulary: str | None, code: str) -> MappedCode:
        if vocabulary is None and "/" in code:
            return self._rollup.of_snomed(code) or self._of_drug_name(code) or self._rollup.as_typed(code)
        coded = joined([self._one_code(vocabulary, each) for each in codes_in(code, vocabulary)])
        # Where other codes say what they are, ED_REGISTRATION is not one that the user's maps have missed.
        if vocabulary is None and not coded.mapped and not re.search("[0-9]", code) and self._has_prefixes:
            return self._rollup.as_typed(code)
        return coded

    def _of_drug_name(self, code: str) -> MappedCode | None:
        kind, _, name = code.partition("//")
        named = self._rollup.or_drug_name(NO_CODE, name) if kind in ("MEDICATION", "DRUG") else NO_CODE
        if not named.vocabulary:
            return None
        return named if named.mapped else named._replace(codes=self._rollup.as_typed(code).codes)

    def _one_code(self, vocabulary: str | None, code: str) -> MappedCode:
        """eICU's conversion writes DIAGNOSIS//ICD//9//428.0, I50.9."""
        is_newer = vocabulary == "ICD9CM" and possible_versions(code) == (10,)
        return self._rollup.code("ICD10" if is_newer else vocabulary, code)

    def _by_parents(self, item: str) -> MappedCode | None:
        """Those of the first code that has any, since a lab's units may each have another LOINC."""
        for parents in self._parents.get(_key(item), []):
            rolled = [self._rollup.code(*split) for split in map(_split, parents) if split[0]]
            if mapped := [each for each in rolled if each.mapped and each.codes]:
                return mapped[0]._replace(codes=tuple(sorted({code for each in mapped for code in each.codes})))
        return None

    @cached_property
    def _in_use(self) -> list[str]:
        """The metadata need not list every code, so this goes through the shards, but only if a code needs it."""
        return sorted({code for _, table in self._data.with_events() for code in table.distinct("code")})

    @cached_property
    def _has_prefixes(self) -> bool:
        return any("//" in code for code in self._in_use)

    @cached_property
    def _counted_tests(self) -> set[str]:
        return {item_of(code).code for code in self._in_use if code.startswith(self._counted)}

    @cached_property
    def _drugs(self) -> dict[str, str]:
        """The pharmacy and the ward write one drug's name in different cases."""
        items = {item_of(code).code for code in self._in_use if code.startswith("MEDICATION//")}
        return {_key(item): item for item in sorted(items)}

    @cached_property
    def _own_of_other_codes(self) -> dict[str, MappedCode]:
        """The user's map may list only one of an item's codes."""
        codes = self._in_use if self._rollup.vocabularies.has_own else []
        items = {code: item for code in codes if not (item := item_of(code)).skipped}
        return {item.code: own for code, item in items.items() if (own := self._rollup.own(code))}


def _key(item: str) -> str:
    return " ".join(item.casefold().split()) if item.startswith("MEDICATION//") else item


def _split(code: str) -> tuple[str | None, str]:
    if versioned := _VERSIONED.fullmatch(code):
        kind = "ICD" if versioned["kind"] == "DIAGNOSIS" else "Procedure"
        return narrowed(kind, f"ICD{versioned['version']}"), versioned["code"]
    vocabulary, rest = split_prefix(loinc[1] if (loinc := _LOINC.fullmatch(code)) else code)
    # Other diagnoses and procedures are text or local numbers.
    is_graph_code = domain_of(normalise_code(code)) != "Other"
    if vocabulary is None or is_graph_code or (vocabulary in ("ICD", "Procedure") and not code.startswith("ICD")):
        return None, code
    if vocabulary == "Lab":
        return vocabulary, rest
    rest = rest.partition("//")[0]
    return (None, code) if _WORDS.fullmatch(rest) else (vocabulary, rest)
