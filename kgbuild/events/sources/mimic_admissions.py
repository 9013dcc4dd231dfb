"""The day of each of MIMIC's admissions, by which its diagnoses are dated."""

import numpy as np
import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.events.dates import NO_DATE, UNREADABLE, DayReader
from kgbuild.events.event_table import Visits
from kgbuild.events.patient_ids import ROUNDED_BY_A_SPREADSHEET, normalise_ids
from kgbuild.settings import ReadSettings
from kgbuild.tables import MISSING, Column, Table

_TWO_DIGIT_YEAR = r"[0-9]{1,2}[-/.]\w{1,3}[-/.][0-9]{2}(\s.*)?"


def read_admissions(admissions: list[Table], settings: ReadSettings) -> Visits:
    """An admission may be listed again, but on another day it has no day."""
    keys, days, rows = [], [], []
    for number, table in enumerate(admissions):
        columns, dates = table.read(), DayReader(table, settings, offsets_allowed=False)
        visit, day = _visit_ids(table, columns["visit"], 0), dates.read(columns["date"])
        named = ~visit.matches(MISSING) & ~visit.is_named(table.names["visit"])
        if (unreadable := named & (day == UNREADABLE)).any() and not settings.skip_bad_rows:
            raise dates.unreadable(columns["date"], unreadable, 0)
        if columns["date"].matches(_TWO_DIGIT_YEAR).any():
            table.warn(
                f"{table.path.name} has two-digit years, as when a spreadsheet has saved it, so MIMIC's admissions and "
                "their patients' ages are a century or two out. Use the file as it was published."
            )
        dated = np.flatnonzero(named & (day != NO_DATE) & (day != UNREADABLE))
        keys.append(visit.values.take(visit.index[dated]))
        days.append(day[dated])
        rows.append(np.column_stack([np.full(len(dated), number), dated]))
    visit, day = Column.of(pa.concat_arrays(keys)), np.concatenate(days)
    first = day[np.unique(visit.index, return_index=True)[1]]
    if (differs := day != first[visit.index]).any() and not settings.skip_bad_rows:
        number, row = np.concatenate(rows)[differs.argmax()].tolist()
        raise InputError(
            f"{admissions[number].place(row)}: this `hadm_id` is also listed with another day, so its diagnoses cannot "
            "be dated. Keep one row for each admission, or leave out their rows with --skip-bad-rows."
        )
    first[visit.index[differs]] = NO_DATE
    return Visits(visit.values, first)


def check_admitted(table: Table, visits: Visits) -> None:
    """Says why rows will have no date."""
    rows = undated = 0
    for batch in table.batches("visit"):
        visit = _visit_ids(table, batch["visit"], rows)
        rows += len(visit.index)
        is_an_id = ~visit.matches(MISSING) & ~visit.is_named(table.names["visit"])
        undated += int(np.count_nonzero(is_an_id & (visits.days_of(visit) == NO_DATE)))
    if undated:
        table.warn(
            f"{table.path.name}: the admissions table gives no day for the `hadm_id` of {undated:,} of {rows:,} rows, "
            "which were left out. Give the whole table, from the same release."
        )


def _visit_ids(table: Table, column: Column, first_row: int) -> Column:
    visit = normalise_ids(column)
    if (rounded := visit.matches(ROUNDED_BY_A_SPREADSHEET)).any():
        raise InputError(
            f"{table.place(first_row + int(rounded.argmax()))}: `hadm_id` is in scientific notation, so different "
            "admissions may have become one. Export the column again with all its digits."
        )
    return visit
