"""Reading files of (patient, date or day, code) rows."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.events.dates import PLACEHOLDER, UNREADABLE, Days, read_days
from kgbuild.events.events import Events, hash_patients
from kgbuild.progress import Progress, silent
from kgbuild.tables import Column, Table, open_table

_WANTED = {"patient": ("patient", "patient_id"), "date": ("date", "day"), "code": ("code",)}
# How R, pandas, spreadsheets and databases write a missing value. A code spelled so is still a code: NA is sodium.
_MISSING = r"(?i)|NA|N/A|NaN|NaT|NULL|None|<NA>|\\N|\.|-?Inf(inity)?|#N/A|#[A-Z/0]+[!?]|#+"
_ROUNDED_BY_A_SPREADSHEET = r"\d([.,]\d+)?[Ee]\+\d\d"


@dataclass
class Reading:
    """What was read and what was left out, for the manifest."""

    inputs: list[dict[str, str | int]] = field(default_factory=list)
    rows: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


def read_events(
    paths: Sequence[Path], *, date_format: str | None = None, skip_bad_rows: bool = False, progress: Progress = silent
) -> tuple[Events, Reading]:
    if not paths:
        raise InputError("No events file was given. Name at least one.")
    tables = [open_table(path, _WANTED) for path in paths]
    reading = Reading()
    files = {}
    for table in progress(tables, "Reading", len(tables)):
        checksum = _checksum(table.path)
        if any(each["sha256"] == checksum for each in reading.inputs):
            reading.warnings.append(f"{table.path.name} is the same as an earlier file, and was read only once.")
            continue
        before = reading.rows["read"]
        files[table.path] = _read_file(table, reading, date_format, skip_bad_rows)
        reading.inputs.append({"file": table.path.name, "sha256": checksum, "rows": reading.rows["read"] - before})
    patients, days, codes = zip(*files.values(), strict=True)
    if len(kinds := {each.are_offsets: path for each, path in zip(days, files, strict=True) if len(each.days)}) > 1:
        raise InputError(f"{kinds[True]} has day offsets and {kinds[False]} has dates. Give every file the same kind.")
    if not kinds:
        raise InputError(
            f"{', '.join(map(str, paths))}: no events. There must be rows under the header, each with a patient, "
            "a date or day, and a code."
        )
    patient, code = Column.joined(patients), Column.joined(codes)
    if len(files) > 1 and len(pc.utf8_ltrim(patient.values, "0").unique()) < len(patient.values):
        reading.warnings.append(
            "Some patient identifiers differ only by leading zeros, and were taken for different patients. "
            "If a file has lost its zeros, export it again as text."
        )
    vocabulary, place_of_code = np.unique(np.array(code.values.to_pylist(), dtype=object), return_inverse=True)
    events = Events(
        patient=patient.index,
        day=np.concatenate([each.days for each in days]),
        code=place_of_code.astype(np.int32)[code.index],
        patient_hashes=hash_patients(patient.values.to_pylist()),
        codes=vocabulary.tolist(),
    )
    return events, reading


def _read_file(
    table: Table, reading: Reading, date_format: str | None, skip_bad_rows: bool
) -> tuple[Column, Days, Column]:
    columns = table.read()
    patient, when, code = columns["patient"], columns["date"], columns["code"]
    _refuse_rows(
        table,
        code.matches(r".*[\r\n].*") | patient.matches(r".*[\r\n].*"),
        "a patient or a code runs over several lines. Look for a stray quote.",
    )
    _refuse_rows(
        table,
        patient.matches(_ROUNDED_BY_A_SPREADSHEET),
        "the patient identifier is in scientific notation, so different patients may have become one. "
        "Export the column again as text.",
    )
    # pandas writes 7 as 7.0 once one identifier is missing, perhaps in only one of a patient's files.
    patient = patient.with_values(pc.replace_substring_regex(patient.values, r"^(\d+)\.0$", r"\1"))
    code = code.with_values(pa.array(map(normalise_code, code.values.to_pylist()), pa.string()))
    days = read_days(when, offsets_allowed=table.names["date"] == "day", date_format=date_format, place=table.place)
    empty = patient.matches("\x1a?") & when.matches("") & code.matches("")
    repeated_header = when.matches("(?i)date|day") & code.matches("(?i)code")
    kept = ~(empty | repeated_header)
    reading.rows["read"] += int(kept.sum())
    reading.warnings += table.warnings + [
        f"{table.path.name} has both `{names[0]}` and `{names[1]}`; `{table.names[role]}` was used."
        for role, names in _WANTED.items()
        if len(set(names) & set(table.header)) > 1
    ]
    for reason, faulty in {
        "no_patient": patient.matches(_MISSING),
        "no_code": code.matches(""),
        "no_date": when.matches(_MISSING) | (days.days == PLACEHOLDER),
        "unreadable_date": days.days == UNREADABLE,
    }.items():
        dropped = faulty & kept
        reading.rows[reason] += (number := int(dropped.sum()))
        if number and reason == "unreadable_date" and not skip_bad_rows:
            raise InputError(_unreadable_date(table, when, int(dropped.argmax()), number, days, date_format))
        if number:
            reading.warnings.append(f"{table.path.name}: skipped {number:,} row(s): {reason.replace('_', ' ')}.")
            kept &= ~dropped
    if kept.all():
        return patient, days, code
    return _rows_of(patient, kept), Days(days.days[kept], days.are_offsets), _rows_of(code, kept)


def _rows_of(column: Column, kept: NDArray[np.bool_]) -> Column:
    used = Column.of(pa.array(column.index[kept]))
    return Column(column.values.take(used.values), used.index)


def _refuse_rows(table: Table, faulty: NDArray[np.bool_], problem: str) -> None:
    if faulty.any():
        raise InputError(f"{table.place(int(faulty.argmax()))}: {problem}")


def _unreadable_date(table: Table, when: Column, row: int, number: int, days: Days, date_format: str | None) -> str:
    if date_format is not None:
        expected, cure = f"a date in the format {date_format}", "Correct it or --date-format"
    elif days.are_offsets:
        expected, cure = "a whole number of days", "Correct it"
    else:
        expected, cure = "a date", "Write it as YYYY-MM-DD or give --date-format (day offsets go in a `day` column)"
    others = f" {number - 1:,} more row(s) have the same fault." if number > 1 else ""
    value = repr(when.text(row)[:40])
    if number > max(2, len(days.days) // 2):
        # Probably the wrong column, and then its values may be patient identifiers.
        value = "a value of the form " + re.sub(r"[^\W\d]", "A", re.sub(r"\d", "9", value))
        others += " Check that the columns are the right way round."
    return (
        f"{table.place(row)}: cannot read {value} as {expected}.{others} "
        f"{cure}, or leave such rows out with --skip-bad-rows."
    )


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
