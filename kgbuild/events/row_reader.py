"""From a table's rows to batches of events, with a count of every row that is left out."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events.dates import NO_DATE, UNREADABLE, DayReader, real_days
from kgbuild.events.event_table import EventTable, Visits
from kgbuild.events.labs.lab_levels import LabLevels
from kgbuild.events.patient_ids import (
    ROUNDED_BY_A_SPREADSHEET,
    ROUNDED_IDENTIFIER,
    ZeroPadding,
    hash_column,
    hash_row_numbers,
    normalise_ids,
)
from kgbuild.events.patients.adjustment import Adjustment
from kgbuild.events.profile.profiler import Profiler
from kgbuild.events.source_codes import BLANK, REFUSED, SourceCodes
from kgbuild.events.stray_identifiers import PatientIdentifiers
from kgbuild.events.stream import EventBatch, ReadSummary
from kgbuild.privacy.gate import Gate
from kgbuild.settings import ReadSettings
from kgbuild.tables import MISSING, Column, Table
from kgbuild.tables.table import RESULT

_SEVERAL_LINES = r".*[\r\n].*"
_MAX_UNDATED_ROWS = 2**31 - 1
_REASONS = ("no_patient", "no_code", "no_date", "unreadable_date")

Mask = NDArray[np.bool_]


class RowReader:
    """What the tables of one run share. `calendars` has a file for each way of telling time that was met."""

    def __init__(
        self, settings: ReadSettings, summary: ReadSummary, tables: list[EventTable], min_patients: int
    ) -> None:
        self.settings, self.summary = settings, summary
        self.identifiers, self.padding = PatientIdentifiers(), ZeroPadding()
        self.gate = Gate(min_patients, self.identifiers.include)
        self.source_codes = SourceCodes(summary.code_sets, summary.siblings, self.gate.enough)
        self.labs = LabLevels(settings, tables, self.source_codes) if settings.lab_values else None
        self.profiler = Profiler(summary.code_sets, self.gate, self.identifiers.patients)
        self.calendars: dict[str, Table] = {}
        self.adjustment: Adjustment | None = None
        self._undated_rows = 0
        dated = [each.table for each in tables if each.timing == "date"]
        self._days_elsewhere = cache(lambda: real_days(dated, settings))

    def batches(self, source: EventTable, checksum: str) -> Iterator[EventBatch]:
        table, first_row = source.table, 0
        tally = Counter(dict.fromkeys(("read", *_REASONS), 0))
        dates = DayReader(table, self.settings, offsets_allowed=source.timing == "day", elsewhere=self._days_elsewhere)
        for columns in table.batches():
            if not first_row and "patient" in columns and len(columns["patient"].values) == 1:
                table.hide_name(columns["patient"].text(0))
            batch = self._batch(source, columns, first_row, dates, tally)
            first_row += len(next(iter(columns.values())).index)
            if len(batch.day):
                self._note_calendar(source, dates)
                if self.adjustment:
                    self.adjustment.note_events(batch, dated="dates" in self.calendars)
                self.profiler.add(batch)
                yield batch
        tally.update(self.source_codes.finish_table())
        self.summary.rows.update(tally)
        self.profiler.finish_file(source, checksum, tally)

    def _batch(
        self, source: EventTable, columns: dict[str, Column], first_row: int, dates: DayReader, tally: Counter[str]
    ) -> EventBatch:
        table = source.table
        rows = len(next(iter(columns.values())).index)
        with_results, columns = columns, {role: each for role, each in columns.items() if not role.startswith(RESULT)}
        for role, column in columns.items():
            problem = f"a value of `{table.names[role]}` runs over several lines. Look for a stray quote."
            _refuse(table, first_row, column.matches(_SEVERAL_LINES), problem)
        wanted = ~_not_records(table, columns)
        coded = [self.source_codes.of(each, columns, table, first_row) for each in source.codes]
        day = self._days(source, columns, rows, dates)
        patient, hashes, no_patient = self._patients(table, columns, day, first_row)
        if self.adjustment:
            self.adjustment.note_rows(source, columns, hashes, patient, day)
        faults = {"no_patient": no_patient, "no_date": day == NO_DATE, "unreadable_date": day == UNREADABLE}
        # In a wide table a blank cell is no event, but a row with no code at all is counted once.
        has_code = [each.code_set != BLANK for each in coded]
        faults["no_code"] = ~np.logical_or.reduce(has_code)
        entries = np.maximum(np.sum(has_code, axis=0), 1) if len(coded) > 1 else None
        tally["read"] += _number(wanted, entries)
        for reason in _REASONS:
            if (dropped := faults[reason] & wanted).any():
                if reason == "unreadable_date" and not self.settings.skip_bad_rows:
                    raise dates.unreadable(columns["date"], dropped, first_row)
                tally[reason] += _number(dropped, entries)
                wanted &= ~dropped
        for each in coded:
            if not self.settings.skip_bad_rows and (faulty := (each.code_set == REFUSED) & wanted).any():
                _refuse(table, first_row, faulty, self.source_codes.problem(each, int(faulty.argmax())))
            self.source_codes.tally(each, wanted, hashes, patient)
        code_sets = [
            self.labs.code_sets(own, each, with_results, wanted, table) if self.labs else each.code_set
            for own, each in zip(source.codes, coded, strict=True)
        ]
        return _events(patient, day, hashes, code_sets, wanted)

    def _days(self, source: EventTable, columns: dict[str, Column], rows: int, dates: DayReader) -> NDArray[np.int32]:
        if isinstance(source.timing, Visits):
            return source.timing.days_of(normalise_ids(columns["visit"]))
        if source.timing == "patient":
            return np.zeros(rows, np.int32)
        if source.timing == "row":
            self._undated_rows += rows
            if self._undated_rows > _MAX_UNDATED_ROWS:
                raise InputError(f"One run can count {_MAX_UNDATED_ROWS:,} undated rows. Count in parts, and merge.")
            return np.arange(self._undated_rows - rows, self._undated_rows, dtype=np.int32)
        return dates.read(columns["date"])

    def _patients(
        self, table: Table, columns: dict[str, Column], day: NDArray[np.int32], first_row: int
    ) -> tuple[NDArray[np.int32], NDArray[np.uint64], Mask]:
        if "patient" not in columns:
            hashes = hash_row_numbers(day.tolist())
            return np.arange(len(day), dtype=np.int32), hashes, np.zeros(len(day), bool)
        patient = normalise_ids(columns["patient"])
        _refuse(table, first_row, patient.matches(ROUNDED_BY_A_SPREADSHEET), ROUNDED_IDENTIFIER)
        self.padding.note(str(table.path.real), patient)
        self.identifiers.note(patient)
        return patient.index, hash_column(patient.values), patient.matches(MISSING)

    def _note_calendar(self, source: EventTable, dates: DayReader) -> None:
        kind = "no dates" if source.timing in ("row", "patient") else "day offsets" if dates.are_offsets else "dates"
        self.calendars.setdefault(kind, source.table)
        if len(self.calendars) > 1:
            kinds = " and ".join(f"{table.path} has {kind}" for kind, table in sorted(self.calendars.items())[::-1])
            raise InputError(f"{kinds}. Give every file the same kind.")


def _not_records(table: Table, columns: dict[str, Column]) -> Mask:
    """Empty rows, rules of dashes, and the headers of files that were joined end to end."""
    empty = np.logical_and.reduce([column.matches("\x1a?|--+") for column in columns.values()])
    headers = [column.is_named(table.names[role]) for role, column in columns.items()]
    return empty | np.logical_and.reduce(headers)


def _number(rows: Mask, entries: NDArray[np.int64] | None) -> int:
    return int(np.count_nonzero(rows) if entries is None else entries[rows].sum())


def _events(
    patient: NDArray[np.int32],
    day: NDArray[np.int32],
    hashes: NDArray[np.uint64],
    code_sets: list[NDArray[np.int32]],
    wanted: Mask,
) -> EventBatch:
    """Row by row, and within a row from left to right. A negative code set is no event."""
    code_set = code_sets[0] if len(code_sets) == 1 else np.column_stack(code_sets).ravel()
    if len(code_sets) == 1 and code_set.min() >= 0 and wanted.all():
        return EventBatch(patient, day, code_set, hashes)
    cells = np.flatnonzero((code_set >= 0) & np.repeat(wanted, len(code_sets)))
    rows = cells // len(code_sets)
    return EventBatch(patient[rows], day[rows], code_set[cells], hashes)


def _refuse(table: Table, first_row: int, faulty: Mask, problem: str) -> None:
    if faulty.any():
        raise InputError(f"{table.place(first_row + int(faulty.argmax()))}: {problem}")
