"""`patient_codes`: from records to one row for each patient, as scikit-learn wants them."""

import logging
from contextlib import suppress
from datetime import date, datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events.patient_ids import hash_column, normalise_ids
from kgbuild.events.reader import open_events
from kgbuild.events.stream import EventStream
from kgbuild.settings import ReadSettings
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.settings.model_arguments import PatientCodesArguments
from kgbuild.settings.public_function import called_with
from kgbuild.tables import Column
from kgbuild.tables.typed_columns import cell_as_text

log = logging.getLogger(__name__)


@called_with(PatientCodesArguments)
def patient_codes(arguments: PatientCodesArguments) -> "pd.Series[Any]":
    """Read records as `build` would, and list each patient's codes. Give the reading options that the graph had.

    Returns:
        A list of codes for each of `patients`, in their order and indexed by them. A code is listed once for each day
            that has it, earliest first. A patient with no events has an empty list.
    """
    patients = _checked_patients(arguments.patients)
    calendar, limits = _limits(arguments, patients)
    identifiers = Column.of(pa.array([cell_as_text(each) for each in patients], pa.large_string()))
    identifiers = normalise_ids(identifiers.trimmed())
    hashes = hash_column(identifiers.values)[identifiers.index]
    reading, tables = arguments.part(ReadSettings), arguments.part(DatabaseSettings)
    stream = open_events(arguments.events, reading, arguments.dictionary, arguments.progress_bar, chosen=tables)
    events = _events_of(stream, hashes)
    for warning in stream.summary.warnings:
        log.warning(warning)
    if calendar not in (None, stream.summary.calendar):
        raise InputError(
            f"`before` has {calendar}, but the records have {stream.summary.calendar}. Give both the same kind."
        )
    owners, days, codes = (events[column].to_numpy() for column in ("patient", "day", "code"))
    starts, ends = owners.searchsorted(hashes, "left"), owners.searchsorted(hashes, "right")
    if (absent := int((starts == ends).sum())) == len(patients):
        raise InputError("None of `patients` has an event. Give their identifiers as the records have them.")
    if absent:
        log.warning(f"{absent:,} of {len(patients):,} patients have no event in the records, and so an empty list.")
    lists = [
        codes[start : start + days[start:end].searchsorted(limit)].tolist()
        for start, end, limit in zip(starts, ends, limits, strict=True)
    ]
    return pd.Series(lists, patients, dtype=object, name="codes")


def _checked_patients(given: Any) -> pd.Index:
    is_column = pd.api.types.is_list_like(given, allow_sets=False) and getattr(given, "ndim", 1) == 1
    patients = pd.Index(given if is_column else [], tupleize_cols=False)
    if patients.empty or patients.nlevels > 1 or patients.hasnans:
        raise InputError("`patients` cannot be used. Give a list or one column of identifiers, with none missing.")
    return patients


def _limits(arguments: PatientCodesArguments, patients: pd.Index) -> tuple[str | None, list[float]]:
    """The way that `before` tells time, and each patient's first day that is too late."""
    before = arguments.before
    if before is None:
        return None, [np.inf] * len(patients)
    values = list(before) if pd.api.types.is_list_like(before) else [before] * len(patients)
    rows = arguments.patients.index if isinstance(arguments.patients, pd.Series) else patients
    # By position, a column in another order would give each patient someone else's date.
    in_order = not isinstance(before, pd.Series) or before.index.equals(rows) or before.index.equals(patients)
    if len(values) != len(patients) or not in_order:
        raise InputError("`before` does not line up with `patients`. Give a list with a value for each, in order.")
    days = [_day(value, position) for position, value in enumerate(values)]
    return " and ".join(sorted({calendar for calendar, _ in days})), [day for _, day in days]


def _day(value: object, position: int) -> tuple[str, float]:
    with suppress(ValueError):
        if isinstance(value, str):
            value = datetime.fromisoformat(value)
        elif isinstance(value, np.datetime64):
            value = pd.Timestamp(value)
        if isinstance(value, date) and pd.notna(value):
            return "dates", value.toordinal()
        if isinstance(value, Real) and float(value).is_integer():
            return "day offsets", float(value)
    raise InputError(
        f"`before` has no day at position {position}. Give a date, text like 2020-12-31, or a whole number of days."
    )


def _events_of(stream: EventStream, hashes: NDArray[np.uint64]) -> pd.DataFrame:
    """The distinct `patient`, `day` and `code` of these patients alone, sorted."""
    parts, wanted = [], pd.Index(np.unique(hashes))
    for batch in stream.batches:
        rows = (wanted.get_indexer(pd.Index(batch.patient_hashes)) >= 0)[batch.patient]
        patient = batch.patient_hashes[batch.patient[rows]]
        parts.append(pd.DataFrame({"patient": patient, "day": batch.day[rows], "set": batch.code_set[rows]}))
    summary = stream.summary
    members = [(number, code) for number, codes in enumerate(summary.code_sets) for code in codes]
    codes = pd.DataFrame(members, columns=["set", "code"])
    events = pd.concat(parts).merge(codes[~codes["code"].isin(summary.withheld)], on="set").drop(columns="set")
    return events.drop_duplicates().sort_values(["patient", "day", "code"])
