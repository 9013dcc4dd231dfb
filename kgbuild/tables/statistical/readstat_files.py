"""Reading the files of SAS, Stata and SPSS with ReadStat. All of this runs in the reader's own process."""

import io
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import IO, Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.tables.clocks import as_floats
from kgbuild.tables.decoding import legacy_text
from kgbuild.tables.limits import check_columns
from kgbuild.tables.statistical.contents import Frame, Piece, Source, Variable, rows_a_piece, value_as_text
from kgbuild.tables.statistical.date_formats import conversion_for
from kgbuild.tables.statistical.formats import PORTABLE, SAS, SPSS, STATA, TRANSPORT
from kgbuild.tables.statistical.transport import members_of
from kgbuild.tables.statistical.unpacking import unpacked

# In this encoding every byte is a character, so the bytes can be had back.
_AS_BYTES = "ISO-8859-1"
_TYPES = {"string": pa.large_string(), "float": pa.float32(), "double": pa.float64()}
_USUAL_PASSES = 4


class _Read(NamedTuple):
    columns: dict[str, list[Any]]
    about: Any
    as_bytes: bool

    def text(self, text: str) -> str:
        return legacy_text(text.encode(_AS_BYTES)) if self.as_bytes else text


class _Watched:
    """Notes if the file ends within something, and not where the length of another set of Stata's labels would be."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.seek, self.tell, self.is_cut = file, file.seek, file.tell, False

    def read(self, size: int) -> bytes:
        found = self._file.read(size)
        self.is_cut |= len(found) < size and (bool(found) or size > 4)
        return found


def frames(source: Source) -> Iterator[Frame]:
    with unpacked(source) as file:
        _check_ending(source, file)
        headers = [io.BytesIO(each.header) for each in members_of(file)] if source.format == TRANSPORT else [file]
        for number, header in enumerate(headers):
            read = _read(source, header, metadataonly=True)
            check_columns(source.path, len(read.about.column_names))
            catalog = _catalog_beside(source) if read.about.variable_to_label else {}
            variables = [_variable(source, read, name, catalog) for name in read.about.column_names]
            yield Frame(number, read.text(read.about.table_name or ""), variables)


def pieces(frame: int, positions: Sequence[int], source: Source) -> Iterator[Piece]:
    with unpacked(source) as file:
        member = members_of(file)[frame] if source.format == TRANSPORT else None
        header = _read(source, io.BytesIO(member.header) if member else file, metadataonly=True)
        about = header.about
        names = [about.column_names[at] for at in positions]
        step = rows_a_piece(about.number_columns)
        options: dict[str, Any] = {"usecols": names} if len(names) < about.number_columns else {}
        options["as_bytes"] = header.as_bytes
        parts: Iterator[tuple[_Read, int]]
        if member:
            small_files = member.pieces(file, sum(about.variable_storage_width.values()), step)
            parts = ((_read(source, each, **options), rows) for each, rows in small_files)
        else:
            parts = _parts(source, file, about.number_rows, step, len(names), options)
        for part, rows in parts:
            for position, name, values in zip(positions, names, part.columns.values(), strict=True):
                # The library leaves out blank rows at the end of a transport file.
                values += [None] * (rows - len(values))
                for first in range(0, rows, step):
                    yield _piece(source, part, frame, position, about, name, values[first : first + step])
                values.clear()


def _parts(
    source: Source, file: IO[bytes], rows: int | None, step: int, columns: int, options: dict[str, Any]
) -> Iterator[tuple[_Read, int]]:
    """Where the library has to read from the start for each part, the parts are large and their number is limited."""
    limits = source.limits
    cells = limits.most_part if rows is None else max(limits.least_part, rows * columns // _USUAL_PASSES + 1)
    size = max(1, min(cells, limits.most_part) // columns // step) * step
    for first in count(0, size) if rows is None else range(0, rows, size):
        if (rows or first) * columns > limits.cells and not _can_jump_to_a_row(source, file):
            raise InputError(
                f"{source.path} has over {limits.cells:,} cells in the columns that are read, which is the limit for "
                "its format. Save it as several files in a folder, or as CSV."
            )
        part = _read(source, file, row_offset=first, row_limit=size, **options)
        found = len(next(iter(part.columns.values())))
        if rows is not None and found != min(size, rows - first):
            raise EOFError
        yield part, found
        if found < size:
            return


def _can_jump_to_a_row(source: Source, file: IO[bytes]) -> bool:
    """SPSS says at this place how the rows are compressed."""
    file.seek(72)
    return source.format == STATA or (source.format == SPSS and file.read(4) == bytes(4))


def _read(source: Source, file: IO[bytes], *, as_bytes: bool = False, **options: Any) -> _Read:
    """Text whose encoding is not stated, or is stated wrongly, is read as that of a CSV is."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{source.format.name}")
    options |= {"output_format": "dict", "disable_datetime_conversion": True}
    file.seek(0)
    is_unstated = source.format == TRANSPORT or (source.format == STATA and not _is_stata_in_unicode(file.read(40)))
    if not as_bytes and not is_unstated:
        file.seek(0)
        try:
            columns, about = read(file, **options)
            return _Read(columns, about, as_bytes=False)
        except (UnicodeError, pyreadstat.ReadstatError):
            if source.format == PORTABLE:
                raise
    file.seek(0)
    columns, about = read(file, encoding=_AS_BYTES, **options)
    return _Read(columns, about, as_bytes=True)


def _is_stata_in_unicode(start: bytes) -> bool:
    return start.startswith(b"<stata_dta>") and b"<release>117" not in start


def _check_ending(source: Source, file: IO[bytes]) -> None:
    """The library takes these for shorter tables."""
    start = file.read(11)
    file.seek(max(0, file.seek(0, os.SEEK_END) - 200))
    ending = file.read().rstrip(b" \r\n\0\x1a")
    if (start == b"<stata_dta>" and not ending.endswith(b"</stata_dta>")) or (
        source.format == PORTABLE and not ending.endswith(b"Z")
    ):
        raise EOFError
    if source.format == STATA and start != b"<stata_dta>":
        # Older files end with their labels, and the library would do without those that are cut off.
        watched: Any = _Watched(file)
        _read(source, watched, as_bytes=True, metadataonly=True)
        if watched.is_cut:
            raise EOFError


def _variable(source: Source, read: _Read, name: str, catalog: dict[str, dict[Any, str]]) -> Variable:
    about = read.about
    is_text = about.readstat_variable_types[name] == "string"
    if not is_text and conversion_for(source.format.program, about.original_variable_types[name]):
        return Variable(read.text(name))
    own, label_set = about.variable_value_labels.get(name, {}), about.variable_to_label.get(name, "")
    labels = {read.text(value_as_text(value)): read.text(label) for value, label in own.items()}
    labels = labels or {value_as_text(value): label for value, label in catalog.get(label_set.upper(), {}).items()}
    # SAS can store a number in as few as 3 bytes, of which the sign and the exponent take one or more.
    width, exact_below = about.variable_storage_width[name], math.inf
    if source.format in (SAS, TRANSPORT) and not is_text and width < 8:
        exact_below = 2.0 ** (8 * width - (11 if source.format == SAS else 8))
    is_lost = source.format == STATA and label_set and not labels
    return Variable(read.text(name), labels, exact_below, "labels" if is_lost else None)


def _catalog_beside(source: Source) -> dict[str, dict[Any, str]]:
    """SAS keeps its labels in another file. Without them the values are as SAS itself would then show them."""
    import pyreadstat

    path = source.path.real
    for name in (path.name.partition(".")[0], "formats", "FORMATS") if source.format == SAS else ():
        with suppress(UnicodeError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
            _, about = pyreadstat.read_sas7bcat(path.with_name(f"{name}.sas7bcat"), output_format="dict")
            return {each.upper(): labels for each, labels in about.value_labels.items()}
    return {}


def _piece(source: Source, part: _Read, frame: int, position: int, about: Any, name: str, cells: list[Any]) -> Piece:
    kind = about.readstat_variable_types[name]
    values = pa.array(cells, _TYPES.get(kind, pa.int64()), from_pandas=True)
    if kind != "string":
        convert = conversion_for(source.format.program, about.original_variable_types[name])
        return Piece(frame, position, convert(as_floats(values)) if convert else values)
    if not part.as_bytes or pc.all(pc.string_is_ascii(values), min_count=0).as_py():
        return Piece(frame, position, values)
    distinct = values.dictionary_encode()
    raw = [each.encode(_AS_BYTES) for each in distinct.dictionary.to_pylist()]
    texts = list(map(legacy_text, raw))
    doubt = [each.encode() for each in texts] != raw
    return Piece(frame, position, pa.array(texts, values.type).take(distinct.indices), "encoding" if doubt else None)
