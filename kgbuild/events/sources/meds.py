"""The Medical Event Data Standard, whose codes carry their vocabulary or name their parents in the metadata."""

import re

import pyarrow as pa

from kgbuild.codes import domain_of, normalise_code
from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.patients.values import sex_of
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import narrowed, split_prefix
from kgbuild.events.sources.data_models import DataSet
from kgbuild.settings import ReadSettings
from kgbuild.tables.parquet import ParquetTable

_BIRTH = MappedCode((), skipped="birth")
BIRTH_CODES = ("MEDS_BIRTH", "SNOMED/184099003")
# The standard fixes no code for sex. Its conversions write Gender/F and GENDER//F.
_SEX = re.compile(r"(?i)(?:.*/)?(?:gender|sex)(?://?|[_:])(.+)|SNOMED/(24815[23]00[27])")
# As the standard's own conversion of MIMIC writes them: LAB//RESULT//50912//mg/dL and DIAGNOSIS//ICD//10//I739.
_LAB_ITEM = re.compile(r"(?:RESULT//|SPECIMEN_COLLECTED//)?([0-9]+)(//|$)")
_VERSIONED = re.compile(r"(?P<kind>DIAGNOSIS|PROCEDURE)//ICD//(?P<version>9|10)//(?P<code>.+)")


def meds_tables(data: DataSet, _settings: ReadSettings, rollup: Rollup) -> SourceTables:
    names: dict[str, str] = {}
    parents: dict[str, list[str]] = {}
    for table in data.of("codes"):
        rows = list(table.rows())
        names |= {row["code"]: row["name"] for row in rows if row.get("name")}
        lists = table.read_lists("parent_codes", pa.string()) if isinstance(table, ParquetTable) else None
        parents |= {row["code"]: list(each) for row, each in zip(rows, lists or [], strict=False) if each is not None}

    def code(text: str) -> MappedCode:
        if text in BIRTH_CODES:
            return _BIRTH
        if own := rollup.own(text):
            return own
        (vocabulary, rest), name = _split(text), names.get(text, "")
        if vocabulary in (None, "Lab"):
            known = [split for split in map(_split, filter(None, parents.get(text, []))) if split[0]]
            rolled = [rollup.code(*split, name) for split in known]
            if mapped := [each for each in rolled if each.mapped and each.codes]:
                return mapped[0]._replace(codes=tuple(sorted({code for each in mapped for code in each.codes})))
        return rollup.code(vocabulary, rest, name) if vocabulary or "/" not in text else rollup.as_typed(text, name)

    tables = [
        EventTable(table, [CodeColumns(("code",), code)], "date", describes_patients=True)
        for _, table in data.with_events()
    ]
    return SourceTables(tables, lookups=data.of("codes"))


def sex_in_code(code: str) -> str | None:
    return sex_of(match[1] or match[2]) if (match := _SEX.fullmatch(code)) else None


def _split(code: str) -> tuple[str | None, str]:
    if versioned := _VERSIONED.fullmatch(code):
        kind = "ICD" if versioned["kind"] == "DIAGNOSIS" else "Procedure"
        return narrowed(kind, versioned["version"]), versioned["code"]
    vocabulary, rest = split_prefix(code)
    # Other diagnoses and procedures are text or local numbers.
    is_graph_code = domain_of(normalise_code(code)) != "Other"
    if is_graph_code or (vocabulary in ("ICD", "Procedure") and not code.startswith("ICD")):
        return None, code
    if vocabulary == "Lab":
        return vocabulary, item[1] if (item := _LAB_ITEM.match(rest)) else rest
    return vocabulary, rest.partition("//")[0]
