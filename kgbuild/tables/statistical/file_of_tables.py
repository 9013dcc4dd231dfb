"""A file of R or SAS whose tables are chosen by name, or are read like the files of a folder."""

from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_part, typed_name
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables.statistical.contents import Frame
from kgbuild.tables.statistical.table import StatisticalFile, StatisticalTable
from kgbuild.tables.table import Table
from kgbuild.tables.table_set import SetPath, TableSet, listed, matching


class FileOfTables:
    def __init__(self, file: StatisticalFile) -> None:
        self._file, self._named = file, set[int]()

    def table(self, typed: str) -> Table:
        names = [frame.name for frame in self._file.frames]
        if (name := matching(typed, names)) is None:
            raise InputError(f"{self._file.path} has no table `{typed_name(typed)}`. Name one of: {listed(names)}.")
        self._named.add(number := names.index(name))
        return self._table(self._file.frames[number], typed_name(name))

    def table_set(self) -> TableSet:
        """Without the tables that were asked for by name."""
        frames = [frame for frame in self._file.frames if frame.number not in self._named]
        return TableSet(SetPath(**vars(self._file.path)), [self._table(each, found_part(each.name)) for each in frames])

    def _table(self, frame: Frame, shown: str) -> Table:
        file = self._file.path
        real = file.real / Path(frame.name.replace("/", "_").strip(".") or "table").name
        return StatisticalTable(self._file, frame, InputPath(real, f"{file}, table {shown}", shown, file.name), {})
