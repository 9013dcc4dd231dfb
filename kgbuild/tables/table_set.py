"""Several tables in one place that is no folder: a database's schema, or a file of R or SAS."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_part
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables.table import Table

_MOST_LISTED = 20


class SetPath(InputPath):
    """Where a set of tables is. They are chosen with an option, and not by their paths."""


@dataclass(frozen=True)
class TableSet:
    """It is read like a folder. Without a `path`, its tables were named one by one."""

    path: SetPath | None
    tables: list[Table] = field(default_factory=list)
    failures: dict[InputPath, InputError] = field(default_factory=dict)


def matching(typed: str, names: Sequence[str]) -> str | None:
    """The name itself, or else the only one that differs from it just in case."""
    alike = [typed] if typed in names else [each for each in names if each.casefold() == typed.casefold()]
    return alike[0] if len(alike) == 1 else None


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(map(found_part, names[:_MOST_LISTED])) or "none"
    return shown + f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
