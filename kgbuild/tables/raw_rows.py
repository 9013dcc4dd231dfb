"""The rows of a table whose first line may not name its columns: a matrix, or a list with no header."""

import csv
import io
from collections.abc import Iterator
from itertools import chain, dropwhile, islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.tables import Column, file_start, is_workbook, open_table
from kgbuild.tables.decoding import NOT_UTF_8, legacy_text, text_stream
from kgbuild.tables.foreign_formats import TELLING_BYTES, check_is_text
from kgbuild.tables.limits import MAX_LINE, BlankLines, check_columns, long_line
from kgbuild.tables.sheet_cells import cells_of_sheets
from kgbuild.tables.sniffer import BLANKS, Header, has_content, read_fields, sniff
from kgbuild.tables.statistical.formats import format_of
from kgbuild.tables.typed_columns import cell_as_text, numbers_in_cells

# A line's number, and its fields.
Row = tuple[int, list[str]]

_TITLE_LINES = 20
_IN_A_BLANK_LINE = BLANKS + ',;|"'
_FIELDS_AT_ONCE = 1 << 20


def raw_rows(path: Path, warnings: list[str]) -> Iterator[Row]:
    """The rows that are not blank, from the first that is no title. All after the first have one width."""
    if is_workbook(path):
        return _sheet_rows(path)
    is_typed = (start := file_start(path)).startswith(b"PAR1") or format_of(path, start)
    return _typed_rows(path) if is_typed else _text_rows(path, warnings)


def _sheet_rows(path: Path) -> Iterator[Row]:
    sheets = [cells for cells in cells_of_sheets(path).values() if cells]
    if len(sheets) != 1:
        raise InputError(f"{path} has {len(sheets)} sheets with something in them. Save the table by itself.")
    filled = [(number, row) for number, row in enumerate(sheets[0], 1) if any(cell != "" for cell in row)]
    rows = list(dropwhile(lambda each: sum(cell != "" for cell in each[1]) < 2, filled))
    first = min((next(place for place, cell in enumerate(row) if cell != "") for _, row in rows), default=0)
    if rows and numbers_in_cells(rows[0][1]) == "fractions":
        raise InputError(
            f"{path}, row {rows[0][0]}: codes stored as numbers have lost their zeros. Store them as text."
        )
    return ((number, list(map(cell_as_text, row[first:]))) for number, row in rows)


def _typed_rows(path: Path) -> Iterator[Row]:
    """The column names are line 0. pandas stores the rows' labels last, so a column of text is brought to the front."""
    table = open_table(path, {})
    table.positions = {str(position): position for position in range(len(table.header))}
    roles = sorted(table.positions, key=lambda role: table.numbers(role) is not None)
    yield 0, [table.header_as_typed[int(role)] for role in roles]
    for number, row in enumerate(table.rows(), 1):
        yield number, [row[role] for role in roles]


def _text_rows(path: Path, warnings: list[str]) -> Iterator[Row]:
    with text_stream(path, file_start(path)) as stream:
        check_is_text(path, stream.read(TELLING_BYTES))
    with text_stream(path, file_start(path)) as stream:
        lines = _lines(io.TextIOWrapper(stream, "utf-8-sig", "surrogateescape", newline=""), path, warnings)
        opening = _opening(lines)
        header = sniff(opening, _starts_a_table, spaced=True)
        if header is None or not all(_starts_a_table(header)):
            return
        skipped, width = header.lines_above, header.width
        check_columns(path, width)
        records = read_fields(chain(opening[skipped:], lines), header.delimiter, spaced=True)
        # A triangle's first or last row can be all NA, but never all empty: a row of nothing is a gap in the file.
        rows = ((skipped + line, fields) for line, fields in records if has_content(fields))
        try:
            padded = False
            for position, (line, fields) in enumerate(rows):
                # Some exports end every line with a delimiter.
                padded = padded if position else not trimmed(fields[-1]) and len(fields) == width
                if (position and len(fields) != width) or (padded and trimmed(fields[-1])):
                    shape = f"{len(fields):,} field(s) where the rows above have {width - padded:,}"
                    if len(fields) == width - padded:
                        shape = f"it does not end in {header.delimiter!r} as the rows above do, so it may lack a field"
                    raise InputError(f"{path}, line {line}: {shape}. The rows must be equally long. Mend or remove it.")
                yield line, fields[:-1] if padded else fields
        except csv.Error:
            raise InputError(f"{path} is not a table of text, or a quote never closes. Export it as CSV.") from None


def in_batches(rows: Iterator[Row], width: int) -> Iterator[list[Row]]:
    while batch := list(islice(rows, _FIELDS_AT_ONCE // width + 1)):
        yield batch


def trimmed(text: str) -> str:
    return text.strip(BLANKS)


def column_of(texts: list[str]) -> Column:
    column = Column.of(pa.array(texts, pa.large_string()))
    return Column(pc.utf8_trim(column.values, BLANKS), column.index)


def _opening(lines: Iterator[str]) -> list[str]:
    """The lines among which the table must start. Blank ones do not count."""
    opening, filled, size = [], 0, 0
    for line in lines:
        opening.append(line)
        filled, size = filled + (not line.isspace()), size + len(line)
        if filled == _TITLE_LINES or (filled > 1 and size > MAX_LINE):
            break
    return opening


def _lines(text: io.TextIOWrapper, path: Path, warnings: list[str]) -> Iterator[str]:
    blank = BlankLines(path)
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), 1):
        if len(line) == MAX_LINE:
            raise long_line(f"{path}, line {number}")
        if line.lstrip(_IN_A_BLANK_LINE):
            blank.rows += 1
        else:
            blank.add(1, len(line))
            blank.check()
        try:
            line.encode()
        except UnicodeError:
            line = legacy_text(line.encode(errors="surrogateescape"))
            if (warning := f"{path.name} {NOT_UTF_8}") not in warnings:
                warnings.append(warning)
        yield line


def _starts_a_table(header: Header) -> tuple[bool]:
    """R leaves out the corner cell above its row names, so the header may be one field short."""
    return (len(header.filled_names) > 1 and header.width - len(header.names) in (0, 1),)
