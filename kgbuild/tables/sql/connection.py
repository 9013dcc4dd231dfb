"""What kgbuild asks of a database."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kgbuild.errors import InputError
from kgbuild.tables.sql.cells import Cells

_MOST_ROWS_AT_ONCE, _MOST_CELLS_AT_ONCE = 50_000, 400_000


class TableName(NamedTuple):
    schema: str
    name: str


class Rows(NamedTuple):
    """Each of the `pieces` has some rows of every column."""

    header: list[str]
    pieces: Iterator[list[Cells]]


class Connection(ABC):
    """It only reads, and where the database allows, all that it reads is of one moment."""

    default_schema: str
    # Of times that have one.
    time_zone: str | None = None

    @abstractmethod
    def schemas(self) -> list[str]: ...

    @abstractmethod
    def tables(self, schema: str) -> list[str]:
        """With the views."""

    def parts_of_others(self) -> set[TableName]:
        """The tables whose rows another table shows too."""
        return set()

    @abstractmethod
    def header(self, table: TableName) -> list[str]: ...

    @abstractmethod
    def select(self, table: TableName, columns: Sequence[str], limit: int | None) -> Rows: ...

    @abstractmethod
    def query(self, text: str) -> Rows: ...

    @abstractmethod
    def close(self) -> None: ...


def rows_at_once(columns: int) -> int:
    return max(1, min(_MOST_ROWS_AT_ONCE, _MOST_CELLS_AT_ONCE // max(columns, 1)))


def needs_the_extra(product: str) -> InputError:
    return InputError(
        f"Reading a {product} database needs more packages. Install them: pip install 'kgbuild[database]'"
    )
