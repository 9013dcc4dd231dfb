"""The limits on a table's shape. A small compressed file can unpack to any size, so they are checked as it is read."""

from dataclasses import dataclass

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath

MAX_COLUMNS = 100_000
MAX_LINE = 1 << 24
# A spreadsheet can save a million empty rows under a table.
MAX_BLANK_LINES = 2_000_000

_BLANK_LINES_A_ROW = 10
_BYTES_THAT_COUNT_AS_A_LINE = 256


def check_columns(path: AnyPath, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{path} has over {MAX_COLUMNS:,} columns, which is the limit, or has lost its line ends. "
            "Export it again with only the columns that are needed."
        )


def long_line(place: str) -> InputError:
    return InputError(
        f"{place}: a row is over {MAX_LINE:,} characters long, which is the limit. "
        "Remove the row, or export the table again without its long texts."
    )


@dataclass
class BlankLines:
    """A tally of one pass over a file. A long blank line counts as several."""

    path: AnyPath
    rows: int = 0
    lines: float = 0

    def add(self, lines: int, size: int) -> None:
        self.lines += lines + size / _BYTES_THAT_COUNT_AS_A_LINE

    def are_few(self) -> bool:
        return self.lines <= MAX_BLANK_LINES + _BLANK_LINES_A_ROW * self.rows

    def check(self) -> None:
        if not self.are_few():
            raise InputError(
                f"{self.path} is nearly all blank: the limit is {MAX_BLANK_LINES:,} blank lines, and "
                f"{_BLANK_LINES_A_ROW} more for each row. Remove the blank lines."
            )
