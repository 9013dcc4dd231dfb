"""Finding the delimiter and the header row of delimited text, from its first lines.

Python's `csv.Sniffer` guesses from the characters alone, and a title above the header misleads it.
"""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from kgbuild.tables.limits import MAX_COLUMNS
from kgbuild.tables.table import PADDING

_DELIMITERS = ",;\t|"
# With the mark that DOS put at the end of a file.
BLANKS = PADDING + "\x1a"


@dataclass(frozen=True)
class Header:
    """A line that may be the header, and the lines under it that are not blank, all cut at one delimiter."""

    lines_above: int
    delimiter: str
    names: list[str]
    rows: list[list[str]]

    @property
    def filled_names(self) -> list[str]:
        return [name for name in self.names if name.strip(BLANKS)]

    @property
    def width(self) -> int:
        """That of the first row with anything in it, or 0."""
        return next((len(row) for row in self.rows if has_content(row)), 0)


def sniff(lines: Sequence[str], score: Callable[[Header], tuple[int, ...]], *, spaced: bool = False) -> Header | None:
    """The first line that scores best as the header, or None if all are blank.

    Between delimiters that score alike, the one that gives the most rows of one width wins. With `spaced`, spaces may
    pad the fields or, as a last resort, separate them: a space is also part of some codes.
    """
    best = []
    filled = [(number, line) for number, line in enumerate(lines) if line.strip()]
    for delimiter in _DELIMITERS + " " * spaced:
        rows = [_fields(line, delimiter, spaced) for _, line in filled]
        candidates = [
            Header(number, delimiter, rows[place], rows[place + 1 :])
            for place, (number, line) in enumerate(filled)
            if delimiter in line or delimiter == ","
        ]
        best += [max(candidates, key=score)] if candidates else []
    return max(best, key=lambda each: (score(each), each.delimiter != " ", *_tidiness(each)), default=None)


def read_fields(lines: Iterable[str], delimiter: str, *, spaced: bool) -> Iterator[tuple[int, list[str]]]:
    """Each record's fields, after the number of its last line."""
    if delimiter == " ":
        lines = (line.strip(BLANKS) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced)
    return ((reader.line_num, fields) for fields in reader)


def has_content(fields: Sequence[str]) -> bool:
    return bool(fields and (fields[0].strip(BLANKS) or "".join(fields).strip(BLANKS)))


def _fields(line: str, delimiter: str, spaced: bool) -> list[str]:
    """Line by line, so that a stray quote in a title cannot swallow the header."""
    try:
        return next(read_fields([line], delimiter, spaced=spaced), (0, []))[1][: MAX_COLUMNS + 1]
    except csv.Error:
        return []


def _tidiness(header: Header) -> tuple[int, int, int]:
    width = header.width
    even_rows = sum(len(row) == width for row in header.rows) if width > 1 else 0
    return even_rows, -header.lines_above, len(header.names)
