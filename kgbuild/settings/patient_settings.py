"""Who the patients are, and which of that to adjust for."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias

from kgbuild.settings.checks import refusal
from kgbuild.settings.option import Option, Settings
from kgbuild.support.folders import StrPath

if TYPE_CHECKING:
    import pandas as pd

PatientSource: TypeAlias = "StrPath | pd.DataFrame | None"


def _check_columns(name: str, value: Any) -> tuple[str, ...]:
    """`none` becomes no columns."""
    given = [value] if isinstance(value, str) else value
    if isinstance(given, Sequence) and all(isinstance(each, str) for each in given):
        columns = tuple(column.strip() for each in given for column in each.split(","))
        folded = [column.casefold() for column in columns]
        if folded == ["none"]:
            return ()
        if all(columns) and "none" not in folded:
            return columns
    raise refusal(name, value, "names of columns with commas between them, such as sex,age, or the one word none")


@dataclass(frozen=True, kw_only=True)
class PatientSettings(Settings):
    HEADING: ClassVar = "Adjusting"

    patients: Annotated[
        PatientSource,
        Option(
            "A table with `patient` and any of `sex`, `age`, `birth_year`, `birth_date` and other columns. "
            "If the records are in a database, its name there will do.",
            in_python="Give a path or a DataFrame.",
            default_means="what the records of a known data model say of their patients",
            typed_as=Path,
            metavar="FILE",
        ),
    ] = None
    adjust: Annotated[
        str | Sequence[str] | None,
        Option(
            "Judge association among patients who are alike in these columns, such as `sex,age,site`, or `none`.",
            in_python="A list of names will do too.",
            check=_check_columns,
            default_means="sex and age, where they are known",
            typed_as=str,
            metavar="COLUMNS",
        ),
    ] = None

    @property
    def asks_to_adjust(self) -> bool:
        return self.patients is not None if self.adjust is None else bool(self.adjust)
