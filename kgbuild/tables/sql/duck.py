"""A DuckDB file, through its own library, which gives whole columns and does not need SQLAlchemy."""

from collections.abc import Sequence

import duckdb
import pyarrow as pa

from kgbuild.tables.sql.address import Address
from kgbuild.tables.sql.cells import Cells, from_decimals, from_objects
from kgbuild.tables.sql.connection import Connection, Rows, TableName, rows_at_once
from kgbuild.tables.typed_dates import local_days

_KEPT = (pa.types.is_integer, pa.types.is_floating, pa.types.is_date32, pa.types.is_large_string)


class DuckConnection(Connection):
    """While the file is open for reading, no other program can write to it."""

    def __init__(self, address: Address) -> None:
        # Some queries would make it download an extension.
        self._database = duckdb.connect(address.database, True, {"autoinstall_known_extensions": False})
        self.default_schema = "main"

    def schemas(self) -> list[str]:
        return sorted({table.schema for table in self._tables()} | {self.default_schema})

    def tables(self, schema: str) -> list[str]:
        return sorted(table.name for table in self._tables() if table.schema == schema)

    def _tables(self) -> list[TableName]:
        listed = self._database.execute("SELECT table_schema, table_name FROM information_schema.tables")
        return [TableName(*row) for row in listed.fetchall()]

    def header(self, table: TableName) -> list[str]:
        return self._database.sql(f"SELECT * FROM {self._quoted(table)}").columns

    def select(self, table: TableName, columns: Sequence[str], limit: int | None) -> Rows:
        ending = "" if limit is None else f" LIMIT {limit}"
        return self.query(f"SELECT {', '.join(map(_quoted, columns))} FROM {self._quoted(table)}{ending}")

    def _quoted(self, table: TableName) -> str:
        """With the catalog, which is named after the file and could be taken for the schema."""
        (catalog,) = self._database.execute("SELECT current_database()").fetchall()[0]
        return ".".join(map(_quoted, (catalog, *table)))

    def query(self, text: str) -> Rows:
        """Even a connection that only reads could write other files."""
        if [each.type for each in self._database.extract_statements(text)] != [duckdb.StatementType.SELECT]:
            raise SyntaxError("syntax")
        result = self._database.cursor().sql(text)
        header = result.columns
        batches = result.to_arrow_reader(rows_at_once(len(header)))
        return Rows(header, (list(map(_cells, batch.columns)) for batch in batches))

    def close(self) -> None:
        self._database.close()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _cells(values: pa.Array) -> Cells:
    if pa.types.is_timestamp(values.type):
        return Cells(local_days(values))
    if pa.types.is_string(values.type) or pa.types.is_dictionary(values.type):
        return Cells(values.cast(pa.large_string()))
    if pa.types.is_decimal(values.type) and not values.type.scale:
        return from_decimals(values.cast(pa.large_string()))
    if pa.types.is_interval(values.type):
        spans = values.to_pylist()
        return from_objects([each and 30 * each.months + each.days + each.nanoseconds / 864e11 for each in spans])
    return Cells(values) if any(is_kept(values.type) for is_kept in _KEPT) else from_objects(values.to_pylist())
