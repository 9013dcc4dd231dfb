"""A database's URL. No part of it is ever shown, since a mistyped one can have its password in any part."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from kgbuild.errors import InputError
from kgbuild.settings.database_settings import may_have_a_password

PASSWORD_VARIABLE = "KGBUILD_DB_PASSWORD"
IN_A_FILE = ("sqlite", "duckdb")

_URL = re.compile(r"(?:jdbc:)?([a-z][a-z0-9_]+(?:\+[a-z0-9_]+)?)://(.*)", re.IGNORECASE | re.DOTALL)
_PLACE = re.compile(r"(?P<host>\[[0-9A-Fa-f:.%\w]+\]|[\w.%\\-]*)(:(?P<port>[0-9]{1,5}))?(?P<path>/[^@]*)?")
_NO_DATABASES = ("http", "https", "ftp", "sftp", "s3", "s3a", "gs", "abfs", "abfss", "hdfs", "file", "bolt", "neo4j")
_PRODUCTS = {
    "postgresql": "PostgreSQL",
    "sqlite": "SQLite",
    "duckdb": "DuckDB",
    "mysql": "MySQL",
    "mariadb": "MariaDB",
    "mssql": "SQL Server",
    "oracle": "Oracle",
}


@dataclass(frozen=True, repr=False)
class Address:
    """`database` is a path for the kinds that are `IN_A_FILE`."""

    kind: str
    driver: str = ""
    database: str = ""
    user: str = ""
    password: str = ""
    host: str = ""
    port: int | None = None
    options: dict[str, str] = field(default_factory=dict)

    @property
    def product(self) -> str:
        return _PRODUCTS.get(self.kind, "SQL")

    @classmethod
    def of_file(cls, path: Path, start: bytes) -> Self | None:
        kind = "sqlite" if start.startswith(b"SQLite format 3\0") else "duckdb" if start[8:12] == b"DUCK" else None
        return cls(kind, database=str(path)) if kind and b"\0" in start else None

    @classmethod
    def parse(cls, url: str) -> Self:
        """As SQLAlchemy does, except that the password may hold any of `@ / ? # :` as they are.

        >>> address = Address.parse("postgres://ann:p@s/s?#@db.example:5433/cdm?sslmode=require")
        >>> address.kind, address.password, address.host, address.port, address.options
        ('postgresql', 'p@s/s?#', 'db.example', 5433, {'sslmode': 'require'})
        """
        if not (match := _URL.fullmatch(url)):
            raise _unreadable()
        kind, _, driver = match[1].lower().partition("+")
        if kind in _NO_DATABASES:
            raise InputError(f"kgbuild does not read records from {kind}:// addresses. Copy the files, and give those.")
        if kind in IN_A_FILE:
            path = match[2][1:].partition("?")[0]
            if not match[2].startswith("/") or may_have_a_password(path):
                raise _unreadable()
            return cls(kind, database=path)
        login, place, query = _split(match[2])
        user, _, password = map(unquote, login.partition(":"))
        pairs = (each.partition("=") for each in query.split("&") if each)
        # ODBC's whole string is usually written with + for its spaces. Elsewhere + may be in a password.
        options = {key: unquote(value.replace("+", " ") if key != "password" else value) for key, _, value in pairs}
        password = options.pop("password", "") or password or os.environ.get(PASSWORD_VARIABLE, "")
        host, port, database = unquote(place["host"].strip("[]")), place["port"], unquote((place["path"] or "")[1:])
        kind = "postgresql" if kind == "postgres" else kind
        return cls(kind, driver, database, user, password, host, int(port) if port else None, options)


def is_url(source: object) -> bool:
    return isinstance(source, str) and _URL.fullmatch(source) is not None


def _split(rest: str) -> tuple[str, re.Match[str], str]:
    """The options start at the first `?name=` that has a host and a database before it."""
    ends = [match.start() for match in re.finditer(r"\?\w+=", rest)]
    for end, needs_path in [*((each, True) for each in ends), (len(rest), False), *((each, False) for each in ends)]:
        login, _, after = rest[:end].rpartition("@")
        if (place := _PLACE.fullmatch(after)) and "?" not in after and (place["path"] or not needs_path):
            return login, place, rest[end + 1 :]
    raise _unreadable()


def _unreadable() -> InputError:
    return InputError(
        "The database's URL cannot be read. Write it as postgresql://USER@HOST:PORT/DATABASE or sqlite:///FILE, "
        f"with the password in {PASSWORD_VARIABLE}."
    )
