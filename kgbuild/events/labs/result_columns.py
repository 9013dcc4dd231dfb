"""Which of a table's columns hold lab results. This is all that a reader has to say for --lab-values.

A reader names the columns that its data model has, and puts the answer beside the codes that they are results of:

    names = {"value": ["result_num"], "flag": ["abn_ind"], "low": ["norm_range_low"], "high": ["norm_range_high"]}
    codes = CodeColumns(roles, coder, "Lab", results=result_columns(table, settings, names))

Its coder goes on returning the plain test, and never sees a value. The row reader classes each batch, and does the
codes of the levels, their names, the summary and the warnings. Without the option, no further column is read. A table
may also hold other things than labs, since only codes of the Lab domain get a level.

| Role | Holds |
|---|---|
| `value` | The number, or text such as `<5` |
| `text` | The result as reported. It is used if there is no `value`, or if it adds `<` or `>` to that |
| `operator` | `<`, `<=`, `>`, `>=`; `LT`, `LE`, `GT`, `GE`; i2b2's `L` and `G`; OMOP's concepts |
| `flag` | HL7's, FHIR's, PCORnet's, i2b2's and OMOP's codes, or words such as `high` |
| `low`, `high` | The bounds of the reference range |
| `range` | Both in one cell, such as `3.5-5.0` or `<200` |
| `unit` | Only to choose among the rows of --lab-ranges |
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from kgbuild.settings import ReadSettings
from kgbuild.tables import Column, Table, Wanted
from kgbuild.tables.table import RESULT, find_columns, plain_name


@dataclass(frozen=True)
class ResultColumns:
    """`roles` are those that the table has a column for. `result_columns` explains the rest."""

    roles: tuple[str, ...]
    any_code: bool = False
    not_tests: str = ""
    zero_range_is_real: bool = False
    blank_flag_may_be_normal: bool = False
    unit_in_code: Callable[[str], str] | None = None

    def of(self, batch: Mapping[str, Column]) -> dict[str, Column]:
        return {role: batch[RESULT + role] for role in self.roles}


def result_columns(
    table: Table,
    settings: ReadSettings,
    names: Wanted,
    *,
    any_code: bool = False,
    not_tests: str = "",
    zero_range_is_real: bool = False,
    flags_only_abnormal: bool = False,
    unit_in_code: Callable[[str], str] | None = None,
) -> ResultColumns | None:
    """Have the table read whichever of these columns it has, or those of --lab-column. None without --lab-values.

    Args:
        table: One of events, whose other columns have been found.
        settings: The run's.
        names: For each role, the names that its column may have, best first.
        any_code: Codes of the domain Other get a level too, as a table of nothing but measurements needs.
        not_tests: A regular expression for the source codes that `any_code` does not hold for.
        zero_range_is_real: A range of 0 to 0 means that there should be none, and not that it is unknown.
        flags_only_abnormal: The source may leave the flag of a normal result blank. That is believed only of a table
            with no ranges, and of a test that is sometimes flagged and never flagged as normal.
        unit_in_code: Gives the unit, if it is part of the source code.
    """
    if not settings.lab_values:
        return None
    given = named_columns(settings)
    taken = {*table.names.values(), *(name for each in given.values() for name in each)}
    wanted = {role: [name for name in each if name not in taken] for role, each in names.items()}
    wanted |= {role: given[role] for role in find_columns(table.header, given)}
    found = find_columns(table.header, wanted)
    unneeded = {"text": found.get("text") == found.get("value"), "unit": settings.lab_ranges is None}
    roles = tuple(role for role in found if not unneeded.get(role))
    table.include({RESULT + role: wanted[role] for role in roles})
    by_omission = flags_only_abnormal and "flag" in roles and {"low", "high", "range"}.isdisjoint(roles)
    return ResultColumns(roles, any_code, not_tests, zero_range_is_real, by_omission, unit_in_code)


def named_columns(settings: ReadSettings) -> dict[str, list[str]]:
    """The names that --lab-column gives each role."""
    given: dict[str, list[str]] = {}
    for role, _, name in (each.partition("=") for each in settings.lab_columns):
        given.setdefault(role, []).append(plain_name(name))
    return given
