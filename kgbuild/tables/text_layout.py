"""Where the rows of delimited text start, and how many fields they have."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables.foreign_formats import check_is_text
from kgbuild.tables.limits import MAX_LINE, long_line
from kgbuild.tables.sniffer import Header, has_content, sniff
from kgbuild.tables.table import HEADER_WITHIN_LINES, EmptyTableError, Wanted, header_score

_HEADER_WITHIN_BYTES = 1 << 20
_IN_A_BLANK_LINE = b" \t\r\n,;|\xef\xbb\xbf"
_THREE_LINES = re.compile(rb"(?:[^\r\n]*+(?:\r\n?|\n)?){3}")


@dataclass(frozen=True)
class TextLayout:
    """`width` is that of the rows, which can differ by one from that of the `header`."""

    header: list[str]
    delimiter: str
    width: int
    header_is_quoted: bool
    has_row_numbers: bool
    lines_above_rows: int
    bytes_above_rows: int
    has_rows: bool
    has_blank_start: bool
    has_more_lines: bool
    bytes_a_line: float


def text_layout(path: InputPath, stream: pa.NativeFile, wanted: Wanted, hints: Wanted) -> TextLayout:
    start_lines, leading = _start_lines(path, stream)
    lines = start_lines[: leading + HEADER_WITHIN_LINES]
    # A header can look like a comment, but not one in the middle of many.
    texts = [
        "" if HEADER_WITHIN_LINES <= number < leading - HEADER_WITHIN_LINES else line.decode("utf-8-sig", "replace")
        for number, line in enumerate(lines)
    ]
    found = sniff(texts, lambda each: header_score(each.names, wanted, hints))
    if found is None:
        raise EmptyTableError(f"{path} is empty. It needs a header row and rows under it.")
    number, header = found.lines_above, found.names
    is_quoted, width = '"' in texts[number], _usual_width(found)
    # R's write.table has no name above its row numbers.
    has_row_numbers = is_quoted and width == len(header) + 1 and texts[number + 1].startswith('"1"')
    if has_row_numbers:
        header = ["", *header]
    # Some exports end every row with a delimiter, but not the header; others the header alone.
    rows_are_padded = width == len(header) + 1 and any(len(row) == width and not row[-1].strip() for row in found.rows)
    header_is_padded = width == len(header) - 1 and not header[-1].strip()
    return TextLayout(
        header,
        found.delimiter,
        width if rows_are_padded or header_is_padded else len(header),
        is_quoted,
        has_row_numbers,
        lines_above_rows=number + 1,
        bytes_above_rows=sum(map(len, lines[: number + 1])),
        has_rows=len(start_lines) > number + 1,
        has_blank_start=not any(map(has_content, found.rows)),
        has_more_lines=len(start_lines) > len(lines),
        bytes_a_line=sum(map(len, lines)) / len(lines),
    )


def _start_lines(path: InputPath, stream: pa.NativeFile) -> tuple[list[bytes], int]:
    """The first lines, and how many of them at the top are blank or comments."""
    start = stream.read(_HEADER_WITHIN_BYTES)
    check_is_text(path, start)
    lines = start.splitlines(keepends=True)
    leading = sum(1 for _ in takewhile(lambda line: b"#" in line[:4] or not line.strip(_IN_A_BLANK_LINE), lines))
    if len(start) < _HEADER_WITHIN_BYTES or len(lines) > leading + 2:
        return lines, leading
    if not start.strip(_IN_A_BLANK_LINE):
        raise InputError(
            f"{path} has no header in its first {_HEADER_WITHIN_BYTES:,} bytes, which is the limit. "
            "Remove the blank lines at its top."
        )
    for line in _whole_lines(lines.pop(), stream):
        if len(line) > MAX_LINE:
            raise long_line(f"{path}, line {len(lines) + 1}")
        lines.append(line)
    return lines, leading


def _whole_lines(begun: bytes, stream: pa.NativeFile) -> list[bytes]:
    """The rest of a long line, and up to two more."""
    return next(_THREE_LINES.finditer(begun + stream.read(MAX_LINE)))[0].splitlines(keepends=True)


def _usual_width(found: Header) -> int:
    """That of most of the first rows, since the very first may be the faulty one."""
    named = len(found.names)
    widths = Counter(len(row) for row in found.rows if has_content(row) and abs(len(row) - named) <= 1)
    return max(widths, key=lambda width: (widths[width], width == named), default=named)
