"""The eICU Collaborative Research Database, whose events are timed in minutes from the start of a stay in a unit.

The units of one hospital stay can be put in order, but a person's hospital stays cannot. So each of those is a patient.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.codes import written_in_full
from kgbuild.errors import InputError
from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.labs.result_columns import result_columns
from kgbuild.events.patient_ids import normalise_ids, numbers_in_full
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.source_codes import distinct_rows
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.derived_table import Derived, DerivedTable, is_missing, view_of
from kgbuild.events.sources.item_names import named
from kgbuild.events.sources.model_tables import amended, read_as_plain
from kgbuild.settings import ReadSettings
from kgbuild.tables import Column, Table
from kgbuild.tables.table import plain_name

_MINUTES_A_DAY = 1_440
_MINUTES = r"[+-]?[0-9]{1,9}([.,]0{1,2})?"
_TIME_OF_DAY = re.compile(r"(?i)(?:.*[ T])?([0-9]{1,2}):([0-9]{2})(?::[0-9.]+)? ?([ap]m)?")
_OF_A_STAY = {
    "unit stay": ("patientunitstayid",),
    "hospital stay": ("patienthealthsystemstayid",),
    "offset": ("hospitaladmitoffset",),
    "time": ("hospitaladmittime24",),
}
_RESULTS = {"value": ("labresult",), "text": ("labresulttext",), "unit": ("labmeasurenamesystem",)}
_CANCELLED = MappedCode((), skipped="cancelled")


class _Stay(NamedTuple):
    """`start` is in minutes from the midnight before the admission to hospital."""

    patient: str
    start: int


def eicu_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    stays = _stays(data.of("patient"), settings)
    patient = Derived(("patient",), partial(_patients, stays))
    found = SourceTables(
        lookups=data.of("patient"), patients=[DerivedTable(table, {"patient": patient}) for table in data.of("patient")]
    )
    drug_names = _drug_names(data.of("medication"))

    def drug(name: str, number: str = "") -> MappedCode:
        name = drug_names.get(_number(number), "") if is_missing(name) else name
        return rollup.code("DrugName", name)

    for layout, table in data.event_layouts():
        if layout.name == "diagnosis":
            source = read_as_plain(table, layout, ["icd9code"], settings, rollup)
        elif layout.name == "lab":
            results = result_columns(table, settings, _RESULTS)
            codes = CodeColumns(("source",), lambda name: named(rollup.code("Lab", name), name), "Lab", results)
            source = EventTable(table, [codes], "day")
        else:
            roles = tuple(role for role in ("source", "drug number") if role in table.positions)
            source = amended(EventTable(table, [CodeColumns(roles, drug)], "day"), ("status",), _unless_cancelled)
        days = Derived(("patient", "date"), partial(_days, stays))
        timed = DerivedTable(source.table, {"patient": patient, "date": days})
        found.tables.append(replace(source, table=timed, timing="day", layout=layout.name))
    return found


def _stays(tables: list[Table], settings: ReadSettings) -> dict[str, _Stay]:
    stays = {}
    for table in tables:
        for number, row in enumerate(view_of(table, _OF_A_STAY).rows()):
            unit, hospital, offset = (_number(row.get(role, "")) for role in ("unit stay", "hospital stay", "offset"))
            if is_missing(unit) or plain_name(unit) == table.names["patient"] or not unit.strip("-\x1a"):
                continue
            if re.fullmatch(_MINUTES, offset) and not is_missing(hospital):
                stays[unit] = _Stay(f"hospital stay {hospital}", _minute_of_day(row.get("time", "")) - int(offset))
            elif is_missing(offset) or is_missing(hospital) or settings.skip_bad_rows:
                table.warn(
                    f"{table.path.name}: a stay in a unit that it does not place in a hospital stay is a patient."
                )
            else:
                raise InputError(
                    f"{table.place(number)}: `hospitaladmitoffset` is no whole number of minutes. Write it as in -1440."
                )
    return stays


def _number(text: str) -> str:
    return re.sub(r"[.,]0{1,2}$", "", written_in_full(unicodedata.normalize("NFKC", text)))


def _minute_of_day(text: str) -> int:
    if not (time := _TIME_OF_DAY.fullmatch(unicodedata.normalize("NFKC", text))):
        return 0
    hour = int(time[1]) % 12 + 12 * (time[3].casefold() == "pm") if time[3] else int(time[1])
    return 60 * hour + int(time[2])


def _patients(stays: Mapping[str, _Stay], unit_stays: Column) -> Column:
    """A unit stay that is not listed is a patient by itself."""
    units = normalise_ids(unit_stays)
    patients = [stays[unit].patient if unit in stays else unit for unit in units.values.to_pylist()]
    return units.with_values(pa.array(patients, pa.large_string()))


def _days(stays: Mapping[str, _Stay], unit_stays: Column, offsets: Column) -> Column:
    """What is no number of minutes stays as it is, for the reader of days to judge."""
    units, texts = normalise_ids(unit_stays), numbers_in_full(offsets.values)
    starts = np.array([stays[unit].start if unit in stays else 0 for unit in units.values.to_pylist()], np.int64)
    is_minutes = pc.match_substring_regex(texts, f"^{_MINUTES}$")
    minutes = pc.replace_substring_regex(pc.if_else(is_minutes, texts, "0"), r"^\+|[.,].*", "").cast(pa.int64())
    days = Column.of(pa.array((starts[units.index] + minutes.to_numpy()[offsets.index]) // _MINUTES_A_DAY))
    is_timed = offsets.rows_with(is_minutes.to_numpy(zero_copy_only=False))
    values = pa.concat_arrays([days.values.cast(pa.large_string()), texts])
    return Column(values, np.where(is_timed, days.index, len(days.values) + offsets.index).astype(np.int32)).compacted()


def _drug_names(tables: list[Table]) -> dict[str, str]:
    """Many orders have only a number in the HICL, which numbers ingredients. Its commonest name stands for it."""
    names: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for table in (each for each in tables if "drug number" in each.positions):
        for batch in table.batches("drug number", "source"):
            values, index = distinct_rows([batch["drug number"], batch["source"]])
            for number, name, rows in zip(*(each.to_pylist() for each in values), np.bincount(index), strict=True):
                if not is_missing(name) and not is_missing(number):
                    names[_number(number)][name] += rows
    return {number: max(sorted(each), key=each.__getitem__) for number, each in names.items()}


def _unless_cancelled(coded: MappedCode, cancelled: str) -> MappedCode:
    return _CANCELLED if cancelled.casefold() in ("yes", "true", "1") else coded
