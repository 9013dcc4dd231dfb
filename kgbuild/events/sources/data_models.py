"""Recognising the tables of a known data set among a user's files."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.resources import files

from kgbuild.privacy.input_path import InputPath
from kgbuild.tables import Table, Wanted
from kgbuild.tables.partitions import table_folder
from kgbuild.tables.table import find_columns


@dataclass(frozen=True)
class TableLayout:
    """An entry of data_models.toml, which explains the fields."""

    kind: str
    name: str
    columns: Wanted
    any_of: Wanted = field(default_factory=dict)
    optional: Wanted = field(default_factory=dict)
    without: Sequence[str] = ()
    marks: Sequence[str] = ()
    results: Mapping[str, str] = field(default_factory=dict)
    vocabulary: str | None = None
    needs_name: bool = False
    lacking: str | None = None

    def is_name_of(self, path: InputPath) -> bool:
        """Exports add prefixes and the numbers of parts, and put parts in a folder."""
        return self._is_in(path, r"([\W_]*(part)?[\W_]*[0-9]+)*(\.|$)")

    def is_in_name_of(self, path: InputPath) -> bool:
        return self._is_in(path, "(?![a-z])")

    def fits(self, table: Table) -> bool:
        has_columns = len(find_columns(table.header, self.columns)) == len(self.columns)
        has_any = not self.any_of or bool(find_columns(table.header, self.any_of))
        is_named = not self.needs_name or self.is_in_name_of(table.path)
        is_marked = not self.marks or not set(self.marks).isdisjoint(table.header)
        return has_columns and has_any and is_marked and is_named and set(self.without).isdisjoint(table.header)

    def _is_in(self, path: InputPath, ending: str) -> bool:
        names = (path.real.name, table_folder(path.real))
        return any(re.search(f"(?i)(?<![a-z]){self.name}{ending}", each) for each in names)


@dataclass(frozen=True)
class DataSet:
    """The tables that were found, by their name in the layout. A table may come in several files."""

    kind: str
    tables: dict[str, list[Table]]

    def of(self, name: str) -> list[Table]:
        return self.tables.get(name, [])

    def name_of(self, table: Table) -> str:
        return self._names[table]

    @cached_property
    def _names(self) -> dict[Table, str]:
        return {table: name for name, tables in self.tables.items() for table in tables}

    def with_events(self) -> list[tuple[str, Table]]:
        """Each file of events, with its vocabulary."""
        return [(str(layout.vocabulary), table) for layout, table in self.event_layouts()]

    def event_layouts(self) -> list[tuple[TableLayout, Table]]:
        return [(each, table) for each in table_layouts()[self.kind] if each.vocabulary for table in self.of(each.name)]

    def needed_tables(self) -> list[TableLayout]:
        return [each for each in table_layouts()[self.kind] if each.lacking]

    def lacking(self) -> list[str]:
        absent = [each for each in self.needed_tables() if not self.of(each.name)]
        listed = ", ".join(f"{each.name} ({each.lacking})" for each in absent)
        return [f"The {self.kind} data has no {listed}."] if absent else []


@cache
def table_layouts() -> dict[str, list[TableLayout]]:
    described = tomllib.loads((files("kgbuild.events.sources") / "data_models.toml").read_text(encoding="utf-8"))
    return {
        kind: [TableLayout(kind, name, **each) for name, each in tables.items()] for kind, tables in described.items()
    }


def column_hints() -> Wanted:
    every = (layout for tables in table_layouts().values() for layout in tables)
    return {name: (name,) for each in every for names in {**each.columns, **each.any_of}.values() for name in names}


def recognise(
    tables: Sequence[Table], kinds: Iterable[str], accepts: Callable[[TableLayout, Table], bool]
) -> list[DataSet]:
    """The data sets of these kinds that are among the tables. The tables that belong to one get their columns."""
    found = []
    for kind in kinds:
        fitting = [
            (layout, table)
            for table in tables
            if not table.positions
            and (layout := next((each for each in table_layouts()[kind] if each.fits(table)), None))
            and accepts(layout, table)
        ]
        if any(layout.vocabulary for layout, _ in fitting):
            by_name = defaultdict(list)
            for layout, table in fitting:
                table.include({**layout.columns, **layout.any_of, **layout.optional})
                by_name[layout.name].append(table)
            found.append(DataSet(kind, dict(by_name)))
    return found
