"""A table in a file of SAS, Stata, SPSS or R."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from weakref import WeakValueDictionary

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_name, found_part
from kgbuild.privacy.input_path import AnyPath, InputPath
from kgbuild.support.checksums import sha256
from kgbuild.tables.decoding import NOT_UTF_8
from kgbuild.tables.spool import SpooledColumn, is_numeric
from kgbuild.tables.spooled_table import Columns, SpooledTable, typed_as_text
from kgbuild.tables.statistical import readstat_files
from kgbuild.tables.statistical.contents import Doubt, Frame, Limits, Piece, Source, rows_a_piece, value_as_text
from kgbuild.tables.statistical.formats import Format, R
from kgbuild.tables.statistical.reader_process import run_apart
from kgbuild.tables.statistical.value_labels import replacements
from kgbuild.tables.table import RESULT, SAMPLE, Column, EmptyTableError, Numbers, Wanted, header_score
from kgbuild.tables.typed_columns import inexact_numbers

log = logging.getLogger(__name__)

LIMITS = Limits()

_TABLES_NAMED = 5
# Of a smaller file every column is fetched at once, which is quicker than asking again.
_SMALL_FILE = 1 << 20


class StatisticalFile:
    """The tables in one file. R's have to be read whole to be listed."""

    def __init__(self, path: AnyPath, kind: Format) -> None:
        self.path, self.frames = InputPath.of(path), list[Frame]()
        self.source = Source(replace(self.path, real=self.path.real.absolute()), kind, LIMITS, _version(path))
        self.doubts: dict[tuple[int, int], Doubt] = {}
        self._columns: defaultdict[int, Columns] = defaultdict(dict)
        run_apart(_r_contents if kind == R else readstat_files.frames, self.source, self._take)
        if not any(frame.variables for frame in self.frames):
            raise EmptyTableError(f"{path} holds no table. Save a data frame, or a matrix with names for its columns.")

    def columns(self, frame: Frame, positions: set[int]) -> Columns:
        columns, width = self._columns[frame.number], len(frame.variables)
        if missing := positions - columns.keys():
            if _version(self.source.path) != self.source.version:
                raise InputError(f"{self.path} changed while it was read. Run again when it is complete.")
            if self.source.version[0] < _SMALL_FILE and rows_a_piece(width) > 1000:
                missing = set(range(width)) - columns.keys()
            fetched = {at: SpooledColumn() for at in sorted(missing)}
            job = partial(readstat_files.pieces, frame.number, list(fetched))
            run_apart(job, self.source, partial(self._keep, fetched))
            columns |= fetched
        return columns

    def _take(self, item: Frame | Piece) -> None:
        if isinstance(item, Piece):
            return self._keep(self._columns[item.frame], item)
        self.frames.append(item)
        self.doubts |= {(item.number, at): each.doubt for at, each in enumerate(item.variables) if each.doubt}
        if self.source.format == R:
            self._columns[item.number] = {at: SpooledColumn() for at in range(len(item.variables))}

    def _keep(self, columns: Columns, piece: Piece) -> None:
        columns[piece.position].add(piece.values)
        if piece.doubt:
            self.doubts[piece.frame, piece.position] = piece.doubt

    @cached_property
    def checksum(self) -> str:
        return sha256(self.path.real)

    def best_table(self, path: AnyPath, wanted: Wanted, hints: Wanted) -> "StatisticalTable":
        """Of several, the one that has the columns."""
        scores = [header_score([each.name for each in frame.variables], wanted, hints) for frame in self.frames]
        best = [frame for frame, score in zip(self.frames, scores, strict=True) if score == max(scores)]
        names = ", ".join(f"`{found_part(frame.name)}`" for frame in best[:_TABLES_NAMED])
        if len(best) > 1:
            raise InputError(f"{path}: the tables {names} could each be meant. Save just the one that is.")
        table = StatisticalTable(self, best[0], InputPath.of(path), wanted)
        if len(self.frames) > 1:
            table.warn(f"{path.name} has {len(self.frames):,} tables. Read {names}.")
        return table


_open_files: WeakValueDictionary[tuple[Path, tuple[int, int]], StatisticalFile] = WeakValueDictionary()


def open_statistical(path: AnyPath, kind: Format) -> StatisticalFile:
    """A file that is both the events and the patients is read once."""
    key = Path(path).absolute(), _version(path)
    return _open_files.get(key) or _open_files.setdefault(key, StatisticalFile(path, kind))


def _version(path: AnyPath) -> tuple[int, int]:
    status = Path(path).stat()
    return status.st_size, status.st_mtime_ns


def _r_contents(source: Source) -> Iterator[Frame | Piece]:
    """The library takes a second to import, which only the reader's process needs to spend."""
    from kgbuild.tables.statistical.r_files import contents

    return contents(source)


class StatisticalTable(SpooledTable):
    def __init__(self, file: StatisticalFile, frame: Frame, path: InputPath, wanted: Wanted) -> None:
        self._file, self._frame = file, frame
        self._decided: dict[int, tuple[dict[str, str], bool]] = {}
        super().__init__(path, [each.name for each in frame.variables], wanted, file.source.format.clocks)

    def place(self, row: int) -> str:
        return f"{self.path}, row {row + 1}"

    def checksum(self) -> str:
        if len(self._file.frames) == 1:
            return super().checksum()
        return hashlib.sha256(f"{self._file.checksum} {self._frame.number}".encode()).hexdigest()

    def _fetched(self, positions: set[int]) -> Columns:
        return self._file.columns(self._frame, positions)

    def _numbers(self, role: str) -> Numbers:
        return None if self._replacements(self.positions[role])[1] else super()._numbers(role)

    def _reader(self, role: str, position: int, column: SpooledColumn) -> Callable[[pa.Array], Column]:
        if not role.startswith(SAMPLE):
            self._tell_of_doubt(position)
        texts, are_labels = self._replacements(position)
        where, exact_below = self._about(position), self._frame.variables[position].exact_below
        as_text = partial(typed_as_text, role, where) if are_labels else super()._reader(role, position, column)
        is_result = role.startswith(RESULT)
        old, new = (pa.array(list(each), pa.large_string()) for each in (texts, texts.values()))

        def read(piece: pa.Array) -> Column:
            if is_numeric(piece) and not is_result and (pc.max(pc.abs(piece)).as_py() or 0) > exact_below:
                raise inexact_numbers(where)
            if not texts:
                return as_text(piece)
            plain = typed_as_text(role, where, piece).trimmed()
            found = pc.index_in(plain.values, old)
            if are_labels:
                return plain.with_values(pc.coalesce(new.take(found), plain.values))
            is_blank = plain.rows_with(found.is_valid().to_numpy(zero_copy_only=False))
            return as_text(pc.if_else(pa.array(is_blank), None, piece))

        return read

    def _replacements(self, position: int) -> tuple[dict[str, str], bool]:
        if not (labels := self._frame.variables[position].labels):
            return {}, False
        if position not in self._decided:
            values: set[str] = set()
            for piece in self._columns([position])[position]:
                if len(values) <= 2 * len(labels):
                    values.update(value_as_text(each) for each in pc.unique(piece).drop_null().to_pylist())
            self._decided[position] = replacements(self.header[position], labels, values - {""})
            if self._decided[position][1] and not self.path.position:
                log.info(f"{self.path.name}: `{found_name(self.header[position])}` is read as its value labels.")
        return self._decided[position]

    def _tell_of_doubt(self, position: int) -> None:
        column = f"{self.path.name}: `{found_name(self.header[position])}`"
        match self._file.doubts.get((self._frame.number, position)):
            case "nested":
                raise InputError(f"{self._about(position)} holds lists or a table. Save it with one value in a cell.")
            case "encoding":
                self.warn(f"{self.path.name} {NOT_UTF_8}")
            case "labels":
                self.warn(f"{column} has labels that are not in the file, so its numbers were read.")
            case "zone":
                self.warn(
                    f"{column} names no known time zone, so this computer's was used, as in R. Set TZ to change it."
                )
