"""What the process that reads a file is told, and what it tells of the file."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pyarrow as pa

from kgbuild.privacy.input_path import InputPath
from kgbuild.tables.statistical.formats import Format

Doubt = Literal["encoding", "labels", "zone", "nested"]

_MOST_ROWS_A_PIECE, _MOST_CELLS_A_PIECE = 1 << 16, 1 << 21


@dataclass(frozen=True)
class Limits:
    memory: int = 4_000_000_000
    # What any file may take, and how much more for each of its bytes.
    unpacked: int = 1_000_000_000
    unpacked_a_byte: int = 500
    seconds: float = 60
    seconds_a_byte: float = 1e-5
    unpacked_r: int = 2_000_000_000
    # Cells of the columns in use: in one part, and in all of a file that has to be read from its start for each part.
    least_part: int = 2_000_000
    most_part: int = 10_000_000
    cells: int = 300_000_000


@dataclass(frozen=True)
class Source:
    path: InputPath
    format: Format
    limits: Limits
    # The size and the time of the last change.
    version: tuple[int, int]


@dataclass(frozen=True)
class Variable:
    """`labels` are by the text of the value. Whole numbers from `exact_below` on may have been rounded."""

    name: str
    labels: dict[str, str] = field(default_factory=dict)
    exact_below: float = math.inf
    doubt: Doubt | None = None


@dataclass(frozen=True)
class Frame:
    """One of the tables in a file."""

    number: int
    name: str
    variables: list[Variable]


class Piece(NamedTuple):
    """Some rows of one column. They are cut at the same rows for each column, whenever it is read."""

    frame: int
    position: int
    values: pa.Array
    doubt: Doubt | None = None


def rows_a_piece(columns: int) -> int:
    return max(1, min(_MOST_ROWS_A_PIECE, _MOST_CELLS_A_PIECE // max(columns, 1)))


def value_as_text(value: object) -> str:
    """As the value will read in its column."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
