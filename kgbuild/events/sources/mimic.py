"""MIMIC-III and MIMIC-IV, whose diagnoses are dated by their admission."""

import re
from collections.abc import Callable
from functools import cache, partial

from kgbuild.codes import written_in_full
from kgbuild.errors import InputError
from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.labs.result_columns import result_columns
from kgbuild.events.rollup.icd_version import possible_versions
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, narrowed, vocabulary_named
from kgbuild.events.sources.cell_coder import table_version
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.generic_table import check_storage
from kgbuild.events.sources.mimic_admissions import check_admitted, read_admissions
from kgbuild.settings import ReadSettings
from kgbuild.settings.checks import as_tuple
from kgbuild.tables import MISSING, Table
from kgbuild.tables.table import plain_name

_TITLES = {"ICD": "d_icd_diagnoses", "Procedure": "d_icd_procedures"}
_VERSION_COLUMNS = ("icd_version", "icd_ver", "icd_flag", "version")
# MIMIC-III has no ranges. MIMIC-IV gives 0 to 0 for what should be absent, and flags any more.
_RESULTS = {
    "value": ("valuenum",),
    "text": ("value",),
    "flag": ("flag",),
    "low": ("ref_range_lower",),
    "high": ("ref_range_upper",),
    "unit": ("valueuom",),
}
_UNKNOWN_VERSION = MappedCode((), mapped=False, skipped="unknown_icd_version")


def mimic_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    visits = cache(lambda: read_admissions(data.of("admissions"), settings))
    found = SourceTables(lookups=[*data.of("admissions"), *data.of("d_labitems")], patients=data.of("patients"))
    lab_coder, titles = cache(lambda: _lab_coder(data, rollup)), cache(lambda kind: _titles(data, kind))
    for vocabulary, table in data.with_events():
        if "date" in table.positions:
            table.positions.pop("visit", None)
        elif not data.of("admissions"):
            found.warnings.append(f"{table.path.name} was not read: it is dated by the admissions table. Add that.")
            continue
        else:
            check_admitted(table, visits())
        check_storage(table, "source", vocabulary)
        if vocabulary in _TITLES:
            coder = _icd_coder(table, vocabulary, titles(vocabulary) if rollup.keeps_unmapped else {}, settings, rollup)
        elif vocabulary == "NDC":
            coder = partial(_of_drug, rollup)
        else:
            coder = lab_coder() if vocabulary == "MimicLab" else partial(rollup.code, vocabulary)
        roles = tuple(role for role in ("source", "version", "drug") if role in table.positions)
        results = None
        if vocabulary == "MimicLab":
            results = result_columns(table, settings, _RESULTS, zero_range_is_real=True, flags_only_abnormal=True)
        codes = CodeColumns(roles, coder, vocabulary, results)
        found.tables.append(EventTable(table, [codes], "date" if "date" in table.positions else visits()))
    if not found.tables:
        raise InputError(found.warnings[0])
    return found


def _of_drug(rollup: Rollup, ndc: str, name: str = "") -> MappedCode:
    return rollup.or_drug_name(rollup.code("NDC", ndc), name)


def _titles(data: DataSet, kind: str) -> dict[tuple[str | None, str], str]:
    return {
        (narrowed(kind, _edition(row.get("version", "9"))), row["source"]): row["name"]
        for table in data.of(_TITLES[kind])
        for row in table.rows()
    }


def _icd_coder(
    table: Table, kind: str, titles: dict[tuple[str | None, str], str], settings: ReadSettings, rollup: Rollup
) -> Callable[..., MappedCode]:
    """A row's own version comes first. MIMIC-III has none, and only ICD-9, as its column's name says."""
    table.include({"version": (*map(plain_name, as_tuple(settings.vocabulary_column)), *_VERSION_COLUMNS)})
    otherwise = "9" if table.names["source"] == "icd9_code" else ""
    version_of_table = table_version(table, ["source"])
    option = settings.vocabulary if vocabulary_named(settings.vocabulary or "") in DIAGNOSES else None

    def code(text: str, version: str = "") -> MappedCode:
        if re.fullmatch(MISSING, version):
            version = otherwise
        elif vocabulary_named(version) is None:
            return _UNKNOWN_VERSION
        if not version and kind == "ICD" and (versions := possible_versions(text)):
            version = str(versions[0]) if len(versions) == 1 else option or ""
        vocabulary = narrowed(kind, _edition(version))
        return rollup.code(vocabulary, text, titles.get((vocabulary, text), ""), version_of_table)

    return code


def _edition(version: str) -> str:
    return "ICD10CM" if vocabulary_named(version) == "ICD10" else version


def _lab_coder(data: DataSet, rollup: Rollup) -> Callable[..., MappedCode]:
    items = {_item(row["id"]): row for table in data.of("d_labitems") for row in table.rows()}

    def code(text: str) -> MappedCode:
        if re.fullmatch(MISSING, text):
            return NO_CODE
        row = items.get(item := _item(text), {})
        name = f"{row['name']} ({row['fluid']})" if row.get("name") and row.get("fluid") else row.get("name", "")
        # A null, or a LOINC that a spreadsheet took for a date, would join different labs.
        has_loinc = re.fullmatch("[0-9]+-[0-9]", row.get("loinc", ""))
        if has_loinc and "MimicLab" not in rollup.vocabularies.given and not rollup.own(item):
            return MappedCode(rollup.as_typed(f"LOINC:{row['loinc']}", name).codes, "Lab", item)
        return rollup.code("MimicLab", item, name)

    return code


def _item(text: str) -> str:
    return written_in_full(text).removesuffix(".0")
