"""Any database that SQLAlchemy has a driver for."""

import gc
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from kgbuild.errors import InputError
from kgbuild.tables.sql.address import Address
from kgbuild.tables.sql.cells import Cells, from_decimals, from_objects
from kgbuild.tables.sql.connection import Connection, Rows, TableName, needs_the_extra, rows_at_once

# For each kind, the driver that is used if the URL names none, and its package. MySQL's can stream.
_DRIVERS = {"postgresql": "psycopg", "mysql": "pymysql", "mariadb": "pymysql", "mssql": "pyodbc", "oracle": "oracledb"}
_PACKAGES = {"psycopg2": "psycopg2-binary", "mysqldb": "mysqlclient", "mysqlconnector": "mysql-connector-python"}
_MYSQL = (
    "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",
)
_AT_THE_START = {
    "postgresql": (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
        "SET LOCAL DateStyle = ISO",
        "SET LOCAL IntervalStyle = postgres",
        "SET LOCAL extra_float_digits = 3",
        # Or else a table's rows start wherever another reader has got to.
        "SET LOCAL synchronize_seqscans = off",
        # Or else a cursor gets the plan that is quickest to its first rows.
        "SET LOCAL cursor_tuple_fraction = 1",
    ),
    "sqlite": ("PRAGMA query_only = ON", "BEGIN"),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": ("SET TRANSACTION READ ONLY",),
}
_PARTITIONS = """
    SELECT nspname, relname FROM pg_catalog.pg_inherits
    JOIN pg_catalog.pg_class ON pg_class.oid = inhrelid JOIN pg_catalog.pg_namespace ON pg_namespace.oid = relnamespace
    WHERE relnamespace = (SELECT relnamespace FROM pg_catalog.pg_class AS parent WHERE parent.oid = inhparent)"""
# Python's dates cannot hold `infinity`, and text is quicker to fetch.
_FETCHED_AS_TEXT = ("date", "timestamp", "timestamptz", "numeric", "uuid")
_REAL, _TIMESTAMPS, _NUMERIC = 700, (1114, 1184), 1700
_SECONDS_TO_CONNECT = 20


class AlchemyConnection(Connection):
    """One transaction, which is never committed."""

    def __init__(self, address: Address) -> None:
        self._is_postgresql = address.kind == "postgresql"
        self._connection = _engine(address).connect()
        self._results: list[sa.CursorResult[Any]] = []
        try:
            self._start(address.kind)
        except BaseException:
            self.close()
            raise

    def _start(self, kind: str) -> None:
        for statement in _AT_THE_START.get(kind, ()):
            self._connection.exec_driver_sql(statement)
        self._inspector = sa.inspect(self._connection)
        self.default_schema = self._inspector.default_schema_name or ""
        # The first reading fixes the moment, and shows a damaged file.
        self._schemas = self._inspector.get_schema_names()
        if kind == "sqlite":
            self._inspector.get_table_names()
        if self._is_postgresql:
            self.time_zone = self._connection.exec_driver_sql("SHOW TimeZone").scalar()
        if self._connection.dialect.driver == "psycopg":
            from psycopg.types.string import TextLoader

            driver: Any = self._connection.connection.driver_connection
            for name in _FETCHED_AS_TEXT:
                driver.adapters.register_loader(name, TextLoader)

    def schemas(self) -> list[str]:
        return [each for each in self._schemas if each != "information_schema"]

    def tables(self, schema: str) -> list[str]:
        inspector = self._inspector
        names = inspector.get_table_names(schema) + inspector.get_view_names(schema)
        for others in ("get_materialized_view_names", "get_foreign_table_names"):
            with suppress(NotImplementedError, AttributeError):
                names += getattr(inspector, others)(schema)
        return sorted(set(names))

    def parts_of_others(self) -> set[TableName]:
        if not self._is_postgresql:
            return set()
        return {TableName(*row) for row in self._connection.exec_driver_sql(_PARTITIONS)}

    def header(self, table: TableName) -> list[str]:
        """Selecting also locks the table against TRUNCATE, which would empty it even in this transaction."""
        nothing = sa.select(sa.text("*")).select_from(sa.table(table.name, schema=table.schema)).where(sa.false())
        # In PostgreSQL a table that may not be read would otherwise end the transaction.
        with self._connection.begin_nested() if self._is_postgresql else nullcontext():
            result = self._connection.execute(nothing)
            result.close()
            return list(result.keys())

    def select(self, table: TableName, columns: Sequence[str], limit: int | None) -> Rows:
        source = sa.table(table.name, *map(sa.column, columns), schema=table.schema)
        statement = sa.select(source).limit(limit)
        return self._rows(self._connection.execute(statement, execution_options={"stream_results": True}))

    def query(self, text: str) -> Rows:
        options = {"stream_results": True, "no_parameters": True}
        return self._rows(self._connection.exec_driver_sql(text, execution_options=options))

    def _rows(self, result: sa.CursorResult[Any]) -> Rows:
        self._results.append(result)
        header = list(result.keys())
        described = result.cursor.description if self._is_postgresql and result.cursor else None
        types = [each[1] for each in described] if described else [None] * len(header)

        def piece() -> list[Cells]:
            with _no_garbage_collection():
                return list(map(_cells, zip(*result.fetchmany(rows_at_once(len(header))), strict=True), types))

        return Rows(header, iter(piece, []))

    def close(self) -> None:
        for close in (*(each.close for each in self._results), self._connection.close):
            with suppress(Exception):  # The connection may be lost already.
                close()


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """So many new rows set off search after search, which find nothing and take longer than the fetching."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _cells(objects: Sequence[Any], postgresql_type: object) -> Cells:
    cells = from_objects(objects)
    if postgresql_type == _REAL and cells.values.type == pa.float64():
        return Cells(cells.values.cast(pa.float32()))
    if postgresql_type == _NUMERIC:
        return from_decimals(cells.values)
    if postgresql_type in _TIMESTAMPS:
        return Cells(pc.replace_substring_regex(cells.values, r" [0-9]\S+", ""))
    return cells


def _engine(address: Address) -> sa.Engine:
    quietly: dict[str, Any] = {"poolclass": sa.NullPool, "pool_reset_on_return": None, "hide_parameters": True}
    if address.kind == "sqlite":
        uri = f"{Path(address.database).absolute().as_uri()}?mode=ro"
        return sa.create_engine(
            "sqlite://",
            creator=lambda: sqlite3.connect(uri, uri=True, check_same_thread=False, isolation_level=None),
            **quietly,
        )
    driver, options = address.driver or _DRIVERS.get(address.kind, ""), address.options
    if address.kind == "postgresql" and driver.startswith("psycopg"):
        usual = {"connect_timeout": str(_SECONDS_TO_CONNECT), "fallback_application_name": "kgbuild"}
        options = usual | options | {"client_encoding": "utf8"}
    name = "+".join(filter(None, [address.kind, driver]))
    login = address.user or None, address.password or None
    url = sa.URL.create(name, *login, address.host or None, address.port, address.database or None, options)
    try:
        return sa.create_engine(url, **quietly)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        if driver == "psycopg":
            raise needs_the_extra(address.product) from None
        is_known = isinstance(error, ImportError) and driver
        package = f"pip install {_PACKAGES.get(driver, driver)}" if is_known else "see its makers' page on SQLAlchemy"
        raise InputError(f"There is no driver for {name}:// here. Install its package: {package}") from None
