"""How records are read and their codes rolled up. A counts manifest records these."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from kgbuild.errors import InputError
from kgbuild.settings.checks import refusal, several
from kgbuild.settings.option import Option, Settings

Encounter = Literal["row", "patient"]
Phecodes = Literal["1.2", "X"]

_LAB_ROLES = ("value", "text", "operator", "flag", "low", "high", "range", "unit")

# For an option that describes one site's files, and so says nothing of what a count means.
_OfTheFiles = partial(Option, may_differ_in_merge=True)
MapsOption = partial(Option, check=several, flag="--map", typed_as=list[str], metavar="[SYSTEM=]PATH")
_OfAColumn = partial(_OfTheFiles, metavar="NAME", default_means="found by its name")


def _one_or_several(name: str, given: object) -> str | tuple[str, ...] | None:
    """One name is recorded as text, as it always was."""
    names = several(name, given)
    return names if len(names) > 1 else next(iter(names), None)


_OfEachFile = partial(_OfAColumn, check=_one_or_several, typed_as=list[str] | None)


def _check_date_format(name: str, date_format: str) -> str:
    """%M for %m is an easy slip, and would put every date in January."""
    probe = datetime(2019, 11, 23, tzinfo=UTC)
    try:
        if datetime.strptime(probe.strftime(date_format), date_format).date() == probe.date():
            return date_format
    except (ValueError, re.error):
        pass
    raise refusal(name, date_format, "a format with the year, month and day, such as %d/%m/%Y")


def _check_days(name: str, given: Sequence[str]) -> tuple[str, ...]:
    days = tuple(map(str, several(name, given)))
    try:
        return tuple(day if re.fullmatch("-?[0-9]{1,7}", day) else date.fromisoformat(day).isoformat() for day in days)
    except ValueError:
        raise refusal(name, ", ".join(days), "a date such as 1950-06-15, or a day offset") from None


def _check_lab_columns(name: str, given: Sequence[str]) -> tuple[str, ...]:
    columns = []
    for each in several(name, given):
        role, _, column = (part.strip() for part in str(each).partition("="))
        if role.casefold() not in _LAB_ROLES or not column:
            raise refusal(name, each, f"ROLE=NAME, where the role is one of {', '.join(_LAB_ROLES)}")
        columns.append(f"{role.casefold()}={column}")
    return tuple(columns)


@dataclass(frozen=True, kw_only=True)
class ReadSettings(Settings):
    HEADING: ClassVar = "Reading"

    patient_column: Annotated[
        str | Sequence[str] | None,
        _OfEachFile("The column that identifies the patient. Give several if the files differ."),
    ] = None
    date_column: Annotated[
        str | Sequence[str] | None,
        _OfEachFile(
            "The column of dates. If its name has `day` in it, it may hold day offsets. "
            "Give several if the files differ."
        ),
    ] = None
    code_columns: Annotated[
        Sequence[str],
        _OfAColumn(
            "A column of codes, or a pattern with its vocabulary, such as `dx*=ICD9`. Give as many as you need.",
            check=several,
            flag="--code-column",
            typed_as=list[str],
            metavar="NAME[=VOCABULARY]",
        ),
    ] = ()
    vocabulary: Annotated[
        str | None,
        _OfTheFiles(
            "What the codes are, so that they can be rolled up: ICD9, ICD10CM, ICD10WHO, ICD10 (CM, then WHO), "
            "ICD9Proc, ICD10PCS, CPT, NDC, RxNorm, DrugName, Lab, LOINC, PheCode or CCS. ICD and Procedure tell the "
            "version from each code's shape, and `prefixed` is for codes like `ICD9:250.00`. What a row, or the "
            "name of a column, says goes first.",
            metavar="NAME",
        ),
    ] = None
    vocabulary_column: Annotated[
        str | Sequence[str] | None,
        _OfEachFile("The column that gives each row's vocabulary or ICD version. Give several if the files differ."),
    ] = None
    encounter: Annotated[
        Encounter | None,
        _OfTheFiles("For a table without dates: whether the codes of a row, or of a patient, occur together."),
    ] = None
    maps: Annotated[
        Sequence[str | Path],
        MapsOption(
            "A roll-up table of your own, or a folder or zip file of them. Give as many as you need.",
            default_means="the tables in the cache",
            may_differ_in_merge=True,
        ),
    ] = ()
    phecodes: Annotated[Phecodes, Option("Roll diagnoses up to PheCode 1.2 or to phecodeX.")] = "1.2"
    drugs: Annotated[
        Literal["ingredient", "atc"], Option("Roll drugs up to RxNorm ingredients, or on to ATC's fourth level.")
    ] = "ingredient"
    unmapped: Annotated[
        Literal["drop", "keep"], _OfTheFiles("Drop the codes that no table maps, or keep them as nodes of their own.")
    ] = "drop"
    lab_values: Annotated[
        bool, Option("Make low, normal and high lab results codes of their own, by their flag or reference range.")
    ] = False
    lab_ranges: Annotated[
        str | Path | None,
        _OfTheFiles(
            "A table of `code,low,high`, and perhaps `unit`, that classes the results of the tests that it lists.",
            typed_as=Path | None,
            metavar="FILE",
        ),
    ] = None
    lab_columns: Annotated[
        Sequence[str],
        _OfAColumn(
            f"A column of lab results, such as `value=res`. The roles are {', '.join(_LAB_ROLES)}. "
            "Give as many as you need.",
            check=_check_lab_columns,
            flag="--lab-column",
            typed_as=list[str],
            metavar="ROLE=NAME",
        ),
    ] = ()
    date_format: Annotated[
        str | None,
        _OfTheFiles(
            "How dates are written, such as `%d/%m/%Y`.",
            check=_check_date_format,
            default_means="found from the whole column",
            metavar="FORMAT",
        ),
    ] = None
    missing_dates: Annotated[
        Sequence[str],
        _OfTheFiles(
            "A day that the records write where they have no date. Its rows are left out. Give as many as you need.",
            check=_check_days,
            flag="--missing-date",
            typed_as=list[str],
            metavar="DAY",
        ),
    ] = ()
    allow_disjoint: Annotated[
        bool, _OfTheFiles("Go on although the same patients' files or domains hardly overlap in time.")
    ] = False
    skip_bad_rows: Annotated[
        bool, _OfTheFiles("Leave out rows with an unreadable date or an ambiguous code, instead of stopping.")
    ] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.encounter is not None and self.date_column is not None:
            raise InputError("--encounter is for tables without dates. Leave out either it or --date-column.")
        if (self.lab_ranges is not None or self.lab_columns) and not self.lab_values:
            raise InputError("--lab-ranges and --lab-column are for classing lab results. Give --lab-values as well.")
