"""Options that name columns, where the files have different columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kgbuild.events.sources.column_names import columns_like
from kgbuild.settings import ReadSettings
from kgbuild.settings.checks import as_tuple
from kgbuild.tables import Table

_OPTIONS = ("patient_column", "date_column", "code_columns", "vocabulary_column")


class ColumnOptions:
    """A name is for the files that have such a column. One that no file has is a slip, and stays to be reported."""

    def __init__(self, settings: ReadSettings, tables: Sequence[Table]) -> None:
        self._settings = settings
        self._given = {option: names for option in _OPTIONS if (names := as_tuple(getattr(settings, option)))}
        self._slips = {
            option: [name for name in names if not any(columns_like(name, table) for table in tables)]
            for option, names in self._given.items()
        }

    def settings_for(self, table: Table) -> ReadSettings:
        """With at most one name for each role but the codes. Where none fits, the usual names are looked for."""
        own: dict[str, Any] = {}
        for option, names in self._given.items():
            fitting = self._slips[option] or [name for name in names if columns_like(name, table)]
            own[option] = fitting if option == "code_columns" else fitting[:1]
        return replace(self._settings, **own) if own else self._settings
