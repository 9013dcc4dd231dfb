"""The data frames and matrices in a file of R. All of this runs in the reader's own process."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from rdata.parser import CharFlags, RObject, RObjectType

from kgbuild.tables.clocks import Clock
from kgbuild.tables.decoding import legacy_text
from kgbuild.tables.limits import check_columns
from kgbuild.tables.statistical.contents import Doubt, Frame, Piece, Source, Variable, rows_a_piece, value_as_text
from kgbuild.tables.statistical.date_formats import Floats, times_of_day
from kgbuild.tables.statistical.r_parser import parse, texts_of
from kgbuild.tables.statistical.unpacking import unpacked
from kgbuild.tables.typed_dates import local_days

_DAYS, _SECONDS = (Clock(ticks, date(1970, 1, 1)) for ticks in ("days", "seconds"))
_IN_A_DAY = {"secs": 86_400, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}
_NUMBERS = (RObjectType.INT, RObjectType.REAL)
_QUARTER_HOUR = 900
_DEEPEST_LIST = 3


class _Vector(NamedTuple):
    """`cut` gives some of the rows."""

    rows: int
    cut: Callable[[slice], pa.Array]
    labels: dict[str, str] = {}  # noqa: RUF012
    doubt: Doubt | None = None


def contents(source: Source) -> Iterator[Frame | Piece]:
    with unpacked(source) as file:
        parsed = parse(file)
    reader = _Reader(parsed.extra.encoding or "utf-8")
    top = parsed.object
    objects = _tagged(top) if top.info.type == RObjectType.LIST else {b"": top}
    tables = (table for name, each in objects.items() for table in reader.tables(reader.text(name), each))
    for number, (name, columns) in enumerate(tables):
        check_columns(source.path, len(columns))
        rows, step = max(vector.rows for _, vector in columns), rows_a_piece(len(columns))
        if any(vector.rows != rows and vector.doubt != "nested" for _, vector in columns):
            raise ValueError
        yield Frame(number, name, [Variable(own, vector.labels, doubt=vector.doubt) for own, vector in columns])
        for position, (_, vector) in enumerate(columns):
            for first in range(0, vector.rows, step):
                yield Piece(number, position, vector.cut(slice(first, first + step)))


def _tagged(pairs: RObject | None) -> dict[bytes, RObject]:
    found = {}
    while pairs is not None and pairs.info.type == RObjectType.LIST and pairs.tag:
        symbol = pairs.tag.referenced_object or pairs.tag
        found[symbol.value.value], pairs = pairs.value
    return found


@dataclass
class _Reader:
    """`encoding` is that of the texts that do not state their own."""

    encoding: str
    guessed: list[bytes] = field(default_factory=list)

    def text(self, raw: bytes, flags: int = 0) -> str:
        stated = "cp1252" if flags & CharFlags.LATIN1 else "utf-8" if flags & CharFlags.UTF8 else self.encoding
        for encoding in (stated, "utf-8"):
            with suppress(UnicodeError, LookupError):
                return raw.decode(encoding)
        self.guessed[:] = [raw]
        return legacy_text(raw)

    def texts(self, vector: RObject | None) -> list[str]:
        if vector is None or vector.info.type != RObjectType.STR:
            return []
        return [each or "" for each in self._of_texts(vector).cut(slice(None)).to_pylist()]

    def tables(self, name: str, item: RObject, depth: int = 0) -> Iterator[tuple[str, list[tuple[str, _Vector]]]]:
        """Names of rows become a last column with no name."""
        about = _tagged(item.attributes)
        names = self.texts(about.get(b"names"))
        if item.info.type == RObjectType.VEC and "data.frame" in self.texts(about.get(b"class")):
            columns = list(zip(names, map(self._vector, item.value), strict=True))
            row_names = about.get(b"row.names")
        elif item.info.type in (*_NUMBERS, RObjectType.STR) and b"dimnames" in about and len(about[b"dim"].value) == 2:
            row_names, column_names = about[b"dimnames"].value
            columns = _of_matrix(self._plain(item), self.texts(column_names))
        else:
            if item.info.type == RObjectType.VEC and b"class" not in about and depth < _DEEPEST_LIST:
                for at, each in enumerate(item.value):
                    yield from self.tables(names[at] if names else f"{name or 'table'}_{at + 1}", each, depth + 1)
            return
        if columns and row_names is not None and row_names.info.type == RObjectType.STR:
            columns.append(("", self._of_texts(row_names)))
        if columns:
            yield name, columns

    def _vector(self, item: RObject) -> _Vector:
        about = _tagged(item.attributes)
        classes = self.texts(about.get(b"class"))
        is_wide = b"dim" in about and np.prod(about[b"dim"].value[1:]) != 1
        if is_wide or item.info.type not in (*_NUMBERS, RObjectType.STR, RObjectType.LGL):
            return _Vector(0, pa.nulls, doubt="nested")
        if item.info.type not in _NUMBERS:
            return self._labelled(self._plain(item), about)
        if "factor" in classes:
            levels, numbers = self._of_texts(about[b"levels"]), item.value - 1
            names = levels.cut(slice(None))
            return _Vector(len(numbers), lambda rows: names.take(_array(numbers[rows])), doubt=levels.doubt)
        if "integer64" in classes:
            whole = np.ma.masked_equal(np.asarray(item.value).view(np.int64), np.iinfo(np.int64).min)
            return _Vector(len(whole), lambda rows: _array(whole[rows]))
        convert, doubt = self._conversion(classes, about)
        if convert is None:
            return self._labelled(self._plain(item), about)
        return _Vector(len(item.value), lambda rows: convert(_floats(item.value[rows])), doubt=doubt)

    def _conversion(
        self, classes: list[str], about: dict[bytes, RObject]
    ) -> tuple[Callable[[Floats], pa.Array] | None, Doubt | None]:
        if "Date" in classes:
            return _DAYS.days, None
        if "POSIXct" in classes:
            zone = next(iter(self.texts(about.get(b"tzone"))), "")
            with suppress(pa.ArrowException, KeyError, ValueError):
                if zone and _days_in_zone(zone, np.zeros(1)):
                    return lambda seconds: _days_in_zone(zone, seconds), None
            return _days_here, "zone"
        if "hms" in classes or "ITime" in classes:
            return times_of_day, None
        if "difftime" in classes:
            in_a_day = _IN_A_DAY[self.texts(about[b"units"])[0]]
            return lambda spans: _array(spans / in_a_day), None
        return None, None

    def _plain(self, item: RObject) -> _Vector:
        if item.info.type == RObjectType.STR:
            return self._of_texts(item)
        if item.info.type == RObjectType.LGL:
            words = pa.array(["FALSE", "TRUE"], pa.large_string())
            return _Vector(len(item.value), lambda rows: words.take(_array(item.value[rows].astype(np.int8))))
        return _Vector(len(item.value), lambda rows: _array(item.value[rows]))

    def _of_texts(self, item: RObject) -> _Vector:
        self.guessed.clear()
        values, index = texts_of(item)
        texts = pa.array([raw and self.text(raw, flags) for flags, raw in values], pa.large_string())
        return _Vector(len(index), lambda rows: texts.take(index[rows]), doubt="encoding" if self.guessed else None)

    def _labelled(self, vector: _Vector, about: dict[bytes, RObject]) -> _Vector:
        """As haven keeps the labels and the missing values of another program's column."""

        def listed(name: bytes) -> list[Any]:
            is_plain = name in about and about[name].info.type in (*_NUMBERS, RObjectType.STR)
            return self._plain(about[name]).cut(slice(None)).to_pylist() if is_plain else []

        missing, bounds = listed(b"na_values"), listed(b"na_range")
        names = self.texts(_tagged(about[b"labels"].attributes).get(b"names")) if b"labels" in about else []
        labels = dict(zip(map(value_as_text, listed(b"labels")), names, strict=False))

        def without_missing(rows: slice) -> pa.Array:
            values = vector.cut(rows)
            cells = values.to_numpy(zero_copy_only=False)
            absent = np.isin(cells, missing) | ((cells >= bounds[0]) & (cells <= bounds[1]) if bounds else False)
            return values.take(pa.array(np.arange(len(cells)), mask=absent))

        return vector._replace(labels=labels, cut=without_missing if missing or bounds else vector.cut)


def _of_matrix(cells: _Vector, names: list[str]) -> list[tuple[str, _Vector]]:
    rows = cells.rows // max(len(names), 1)

    def column(start: int) -> _Vector:
        return _Vector(rows, lambda some: cells.cut(slice(start + some.start, start + min(some.stop, rows))))

    return [(name, column(rows * at)) for at, name in enumerate(names)]


def _array(numbers: Any) -> pa.Array:
    """A copy, since a slice would be sent with all that it was cut from."""
    values = np.array(np.ma.getdata(numbers))
    return pa.array(values, mask=np.ma.getmaskarray(numbers) | np.isnan(values))


def _floats(numbers: Any) -> Floats:
    return np.ma.filled(numbers.astype(float), np.nan)


def _days_in_zone(zone: str, seconds: Floats) -> pa.Array:
    absent = ~np.isfinite(seconds)
    whole = np.floor(np.where(absent, 0, seconds)).clip(-1e15, 1e15).astype(np.int64)
    return local_days(pa.array(whole, pa.timestamp("s", zone), mask=absent))


def _days_here(seconds: Floats) -> pa.Array:
    """R shows a time that names no zone in that of the computer. Clocks change only on the quarter hour."""
    quarters, index = np.unique(seconds // _QUARTER_HOUR, return_inverse=True)
    return _SECONDS.days(seconds + np.array([_offset_here(each * _QUARTER_HOUR) for each in quarters.tolist()])[index])


def _offset_here(seconds: float) -> int:
    try:
        return time.localtime(seconds).tm_gmtoff
    except (OSError, OverflowError, ValueError):
        return -time.timezone
