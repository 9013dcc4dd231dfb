"""MIMIC-III and MIMIC-IV, whose diagnoses are dated by their admission."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.events.dates import UNREADABLE, DayReader
from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables, Visits
from kgbuild.events.patient_ids import normalise_ids
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import narrowed
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.generic_table import check_storage
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table

_TITLES = {"ICD": "d_icd_diagnoses", "Procedure": "d_icd_procedures"}
# MIMIC-III has no version column, and only ICD-9.
_USUAL_VERSION = "9"


def mimic_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    visits = cache(lambda: _visits(data.of("admissions"), settings))
    found = SourceTables(lookups=[*data.of("admissions"), *data.of("d_labitems")], patients=data.of("patients"))
    for vocabulary, table in data.with_events():
        if "date" in table.positions:
            table.positions.pop("visit", None)
        elif not data.of("admissions"):
            found.warnings.append(f"{table.path.name} was not read: it is dated by the admissions table. Add that.")
            continue
        check_storage(table, "source", vocabulary)
        coder = _lab_coder(data, rollup) if vocabulary == "MimicLab" else _coder(data, vocabulary, rollup)
        codes = CodeColumns(tuple(role for role in ("source", "version") if role in table.positions), coder)
        found.tables.append(EventTable(table, [codes], "date" if "date" in table.positions else visits()))
    if not found.tables:
        raise InputError(found.warnings[0])
    return found


def _coder(data: DataSet, vocabulary: str, rollup: Rollup) -> Callable[..., MappedCode]:
    titles = {
        (row["source"], row.get("version", _USUAL_VERSION)): row["name"]
        for table in (data.of(_TITLES.get(vocabulary, "")) if rollup.keeps_unmapped else [])
        for row in table.rows()
    }

    def code(text: str, version: str = _USUAL_VERSION) -> MappedCode:
        stated = "ICD10CM" if version == "10" else version
        return rollup.code(
            narrowed(vocabulary, stated) if stated else vocabulary, text, titles.get((text, version), "")
        )

    return code


def _lab_coder(data: DataSet, rollup: Rollup) -> Callable[..., MappedCode]:
    items = {row["id"]: row for table in data.of("d_labitems") for row in table.rows()}

    def code(item: str) -> MappedCode:
        row = items.get(item, {})
        name = f"{row['name']} ({row['fluid']})" if row.get("name") and row.get("fluid") else row.get("name", "")
        coded = rollup.code("MimicLab", item, name)
        if not coded.mapped and row.get("loinc") and "MimicLab" not in rollup.vocabularies.given:
            return coded._replace(codes=rollup.as_typed(f"LOINC:{row['loinc']}", name).codes, mapped=True)
        return coded

    return code


def _visits(admissions: list[Table], settings: ReadSettings) -> Visits:
    keys, days = [], []
    for table in admissions:
        columns, dates = table.read(), DayReader(table, settings, offsets_allowed=False)
        visit, day = normalise_ids(columns["visit"]), dates.read(columns["date"])
        if (day == UNREADABLE).any() and not settings.skip_bad_rows:
            raise dates.unreadable(columns["date"], day == UNREADABLE, 0)
        named = ~visit.matches("")
        keys.append(visit.values.take(visit.index[named]))
        days.append(day[named])
    return Visits(pa.concat_arrays(keys), np.concatenate(days))
