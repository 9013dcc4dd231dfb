"""Reading a table of patients: the user's own, OMOP's `person` or MIMIC's `patients`."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events.patient_ids import (
    ROUNDED_BY_A_SPREADSHEET,
    ROUNDED_IDENTIFIER,
    ZeroPadding,
    hash_column,
    hash_row_numbers,
    normalise_ids,
)
from kgbuild.events.patients.births import BirthReader
from kgbuild.events.patients.facts import UNKNOWN, Fact, Hashes, numbers_of
from kgbuild.events.patients.strata import MAX_STRATA
from kgbuild.events.patients.values import AGE, SEX, anchored_birth, band_of, birth_of, category, sex_of
from kgbuild.events.sources import column_names
from kgbuild.privacy.input_path import InputPath
from kgbuild.settings import ReadSettings
from kgbuild.support.arrays import Int32s
from kgbuild.tables import MISSING, Column, Table, open_table
from kgbuild.tables.table import find_columns, plain_name

# The facts that are not columns to adjust for. No column's plain name has a space.
BIRTH, LISTED = "day of birth", "is listed"

_MEDICARES_SEX = ("bene_sex_ident_cd", "sex_ident_cd", "sex_code", "gndr_cd")
_SEX = {SEX: ("sex", "gender", "gender_concept_id", "sex_at_birth", "birth_sex", "sex_cd", *_MEDICARES_SEX)}
_AGES = {
    AGE: (
        "age",
        "age_years",
        "age_in_years",
        "age_yrs",
        "age_(years)",
        "anchor_age",
        "age_in_years_num",
        "age_at_end_ref_yr",
    ),
    "date": (
        "birth_date",
        "birthdate",
        "date_of_birth",
        "dob",
        "birth_datetime",
        "birth_dt",
        "bene_birth_dt",
        "bene_dob",
        "dob_dt",
    ),
    "year": ("birth_year", "birthyear", "year_of_birth", "yob", "dobyr"),
}
_AGE_DETAILS = {
    "unit": ("age_unit", "age_units"),
    "anchor year": ("anchor_year", "reference_year", "rfrnc_yr", "bene_enrollmt_ref_yr"),
    "anchor age": ("anchor_age", "age_at_end_ref_yr", "age"),
    "month": ("birth_month", "month_of_birth"),
    "day": ("birth_day", "day_of_birth"),
}
_USUAL = dict.fromkeys(_SEX[SEX], SEX) | {name: AGE for names in _AGES.values() for name in names}

_FEW_VALUES = 5
_FEW_NUMBERS = 50
_NUMBERED_CATEGORIES = re.compile(r"site|hospital|clinic|cent(er|re)|practice|region|state|county|(id|code|cd)$")


def column_called(name: str) -> str:
    """`gender` means sex, and `dob` age."""
    return _USUAL.get(plain_name(name), plain_name(name))


def open_patients(source: object, patient_names: Sequence[str]) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, str | PathLike):
        return open_table(InputPath.typed(Path(source)), {}, hints={"patient": patient_names, **_SEX, **_AGES})
    import pandas as pd

    from kgbuild.tables.dataframe import FrameTable

    if not isinstance(source, pd.DataFrame):
        raise TypeError(f"patients must be a path or a pandas DataFrame, not {type(source).__name__}")
    return FrameTable(source, "The patients' DataFrame", {})


def has_column(table: Table, column: str) -> bool:
    known: dict[str, Mapping[str, Sequence[str]]] = {SEX: _SEX, AGE: _AGES}
    return bool(find_columns(table.header, known.get(column, {column: (column,)})))


def read_facts(
    table: Table, columns: Sequence[str], facts: Mapping[str, Fact], settings: ReadSettings, padding: ZeroPadding
) -> None:
    """Add what the table says of these columns. Without a `patient` role, each row is a patient."""
    others = {f"own {column}": column for column in columns if column not in (SEX, AGE)}
    wanted: dict[str, Sequence[str]] = {role: (column,) for role, column in others.items()}
    wanted |= (_SEX if SEX in columns else {}) | (_AGES | _AGE_DETAILS if AGE in columns else {})
    table.include(wanted)
    for column in others.values():
        if column in column_names.PATIENTS or column == table.names.get("patient"):
            raise _not_a_category(table, column, "an identifier")
    births, first_row = BirthReader(table, settings), 0
    for batch in table.batches(*(role for role in ("patient", *wanted) if role in table.positions)):
        rows = len(next(iter(batch.values())).index)
        hashes, patient, is_record = _patients(table, batch, range(first_row, first_row + rows), padding)
        first_row += rows
        values = {LISTED: np.zeros(rows, np.int32)}
        if SEX in batch:
            # In OMOP, concept 0 means that none was found.
            unknown = "0" if table.names[SEX] == "gender_concept_id" else None
            values[SEX] = numbers_of(partial(_numbered, facts[SEX], sex_of, unknown), batch[SEX])
        if AGE in columns:
            values |= _ages(batch, births)
        for role, column in others.items():
            if len(batch[role].values) > 2 * MAX_STRATA or len(facts[column].labels) > MAX_STRATA:
                raise _not_a_category(table, column, "an identifier or a measurement")
            values[column] = numbers_of(partial(_numbered, facts[column], category, column), batch[role])
        for name, each in values.items():
            facts[name].add(hashes, patient[is_record], each[is_record])
    for column in others.values():
        _check_is_a_category(table, column, facts[column])


def _numbered(fact: Fact, spell: Callable[[str], str | None], unknown: str | None, text: str) -> int | None:
    label = spell(text)
    return fact.number(None if label == unknown else label)


def _patients(
    table: Table, batch: Mapping[str, Column], rows: range, padding: ZeroPadding
) -> tuple[Hashes, Int32s, NDArray[np.bool_]]:
    if "patient" not in batch:
        return hash_row_numbers(rows), np.arange(len(rows), dtype=np.int32), np.ones(len(rows), bool)
    patient = normalise_ids(batch["patient"])
    if (rounded := patient.matches(ROUNDED_BY_A_SPREADSHEET)).any():
        raise InputError(f"{table.place(rows[int(rounded.argmax())])}: {ROUNDED_IDENTIFIER}")
    padding.note(str(table.path), patient)
    is_record = ~patient.matches(MISSING) & ~patient.is_named(table.names["patient"])
    return hash_column(patient.values), patient.index, is_record


def _ages(batch: Mapping[str, Column], births: BirthReader) -> dict[str, Int32s]:
    """Each row's band and day of birth, as far as the table has them. The most exact birth wins."""

    def read(parse: Callable[..., int | None], *roles: str) -> Int32s:
        return numbers_of(parse, *(batch[role] for role in roles if role in batch))

    found = [births.read(batch["date"])] if "date" in batch else []
    if "year" in batch:
        found.append(read(birth_of, "year", *(("month", "day") if "month" in batch else ())))
    if "anchor year" in batch and "anchor age" in batch:
        found.append(read(anchored_birth, "anchor year", "anchor age"))
    ages = {AGE: read(band_of, AGE, "unit")} if AGE in batch else {}
    return ages | ({BIRTH: np.select([each > 0 for each in found], found, UNKNOWN)} if found else {})


def _check_is_a_category(table: Table, column: str, fact: Fact) -> None:
    values = len(fact.labels)
    if values > MAX_STRATA or (values > _FEW_VALUES and 2 * values > len(fact.stated().hashes)):
        raise _not_a_category(table, column, "an identifier or a measurement")
    if sum(bool(re.match(r"[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]", label)) for label in fact.labels) > _FEW_VALUES:
        raise _not_a_category(table, column, "a date")
    fractions = sum(bool(re.fullmatch(r"-?[0-9]*[.,][0-9]+", label)) for label in fact.labels)
    numbers = sum(bool(re.fullmatch(r"-?[0-9]+", label)) for label in fact.labels)
    if fractions > 2 * _FEW_VALUES or (numbers > _FEW_NUMBERS and not _NUMBERED_CATEGORIES.search(column)):
        raise _not_a_category(table, column, "a measurement", f" If its numbers are names, call it `{column}_id`.")


def _not_a_category(table: Table, column: str, what: str, more: str = "") -> InputError:
    return InputError(
        f"{table.path}: `{column}` looks like {what}, and its values would be written to the counts. "
        f"Group them into a few categories, or leave it out of --adjust.{more}"
    )
