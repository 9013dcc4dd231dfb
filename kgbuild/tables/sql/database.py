"""An open database: finding its tables by name, and running queries in it."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_part, typed_name
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables import file_start
from kgbuild.tables.clocks import UNIX_CLOCKS
from kgbuild.tables.sql.address import IN_A_FILE, Address
from kgbuild.tables.sql.connection import Connection, Rows, TableName, needs_the_extra
from kgbuild.tables.sql.failures import connecting, reading
from kgbuild.tables.sql.table import DatabaseTable, Relation
from kgbuild.tables.table import Table
from kgbuild.tables.table_set import SetPath, TableSet, listed, matching

log = logging.getLogger(__name__)

_SELECT = re.compile(r"(?is)(?:\s|\(|--[^\n]*+|/\*.*?\*/)*+(select|with|values|table|from)\b")
_QUALIFIED = re.compile(r'(?s)("(?:[^"]|"")+"|[^".]+)(?:\.("(?:[^"]|"")+"|[^"]+))?')


class Database:
    def __init__(self, address: Address) -> None:
        self._shown = f"the {address.product} database"
        if address.kind in IN_A_FILE:
            file_start(path := InputPath.typed(Path(address.database)))
            self._shown = str(path)
        self._relations: dict[TableName, Relation] = {}
        self._queries: dict[str, Relation] = {}
        self._failure: InputError | None = None
        with connecting(self._shown):
            self._connection = _connect(address)
        if zone := self._connection.time_zone:
            log.info(f"Connected. Times with a zone are taken on their day in {zone}.")

    def close(self) -> None:
        self._connection.close()

    def table(self, typed: str) -> Table:
        """By a name as the user wrote it. It is looked up among the database's own, and never put into SQL."""
        if typed in self._queries:
            return DatabaseTable(self._queries[typed], UNIX_CLOCKS)
        name = self._find(typed)
        if name in self._relations:
            # As both the events and the patients, its rows must come in one order.
            self._relations[name].is_whole = True
        return self._table(name, self._path(name, typed_name(name.schema), typed_name(name.name)))

    def table_sets(self, schemas: Sequence[str]) -> Iterator[TableSet]:
        """The tables of these schemas, or else of the default one, but for those that were asked for by name."""
        self._finish_open_query()
        with reading(self._shown):
            parts = self._connection.parts_of_others()
        for schema in dict.fromkeys(map(self._schema, schemas)) or [self._connection.default_schema]:
            if not (names := [TableName(schema, each) for each in self._tables(schema)]):
                raise InputError(
                    f"The schema `{found_part(schema)}` of {self._shown} has no tables. Give --schema one that has: "
                    f"{listed(self._connection.schemas())}."
                )
            shown = (typed_name if schemas else found_part)(schema)
            found = TableSet(SetPath(_as_folder(schema), f"The schema `{shown}` of {self._shown}", shown))
            for name in (each for each in names if each not in parts and each not in self._relations):
                path = self._path(name, shown, found_part(name.name))
                try:
                    found.tables.append(self._table(name, path))
                except InputError as error:
                    found.failures[path] = error
            yield found

    def query(self, text: str, label: str) -> Table:
        """It runs once, so that even a random sample gives every pass the same rows. Its text is never shown."""
        if not _SELECT.match(text):
            raise InputError(f"The {label} is no SELECT. Give --query one, or a file of it that ends in .sql.")
        self._finish_open_query()
        with reading(f"the {label}"):
            rows = self._connection.query(text.strip().rstrip(";"))
        path = InputPath(Path(label), f"the {label}", label)
        self._queries[label] = Relation(path, rows.header, lambda *_: rows, self._fetching, is_whole=True)
        return self.table(label)

    def _finish_open_query(self) -> None:
        """Its header is checked before its rows are fetched. But most databases cannot send two results at once."""
        for relation in self._queries.values():
            relation.columns({0})

    @contextmanager
    def _fetching(self, path: InputPath) -> Iterator[None]:
        """A caller may ignore a failure. To ask again would give only the rest of the rows, or another error."""
        if self._failure:
            raise self._failure
        try:
            with reading(path):
                yield
        except InputError as error:
            self._failure = error
            raise

    def _table(self, name: TableName, path: InputPath) -> Table:
        if name not in self._relations:
            with reading(path):
                header = self._connection.header(name)
            self._relations[name] = Relation(path, header, partial(self._select, name), self._fetching)
        return DatabaseTable(self._relations[name], UNIX_CLOCKS)

    def _select(self, name: TableName, columns: Sequence[str], limit: int | None) -> Rows:
        self._finish_open_query()
        return self._connection.select(name, columns, limit)

    def _path(self, name: TableName, schema: str, table: str) -> InputPath:
        shown = table if name.schema == self._connection.default_schema else f"{schema}.{table}"
        return InputPath(_as_folder(name.schema) / _as_folder(name.name), f"table {shown}", table, schema)

    def _find(self, typed: str) -> TableName:
        schema, name = self._connection.default_schema, typed
        if typed not in self._tables(schema) and (match := _QUALIFIED.fullmatch(typed)):
            schema, name = self._schema(_unquoted(match[1])) if match[2] else schema, _unquoted(match[2] or match[1])
        if (found := matching(name, self._tables(schema))) is None:
            raise InputError(
                f"The schema `{found_part(schema)}` of {self._shown} has no table `{typed_name(name)}`. It has: "
                f"{listed(self._tables(schema))}. Give one of those, or write it as SCHEMA.TABLE."
            )
        return TableName(schema, found)

    def _schema(self, typed: str) -> str:
        if (found := matching(typed, schemas := self._connection.schemas())) is None:
            raise InputError(
                f"There is no schema `{typed_name(typed)}` in {self._shown}. Use one of: {listed(schemas)}."
            )
        return found

    def _tables(self, schema: str) -> list[str]:
        self._finish_open_query()
        with reading(self._shown):
            return self._connection.tables(schema) if schema else []


def _connect(address: Address) -> Connection:
    try:
        if address.kind == "duckdb":
            from kgbuild.tables.sql.duck import DuckConnection

            return DuckConnection(address)
        from kgbuild.tables.sql.alchemy import AlchemyConnection
    except ImportError:
        raise needs_the_extra(address.product) from None
    return AlchemyConnection(address)


def _unquoted(name: str) -> str:
    return name[1:-1].replace('""', '"') if name.startswith('"') else name


def _as_folder(name: str) -> Path:
    """Names say what a table holds, as those of files and folders do."""
    return Path(re.sub(r"[/\\]|^\.*$", "_", name))
