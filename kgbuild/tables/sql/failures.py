"""Saying why a database failed, in kgbuild's own words. The server's can quote a row, the query or a password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from kgbuild.errors import InputError
from kgbuild.tables.sql.address import PASSWORD_VARIABLE

_OWN_CLIENT = "Run it in the database's own client, which shows the message."
# Regular expressions for the standard code of the error, followed by its text. The first that fits is taken.
_AT_LOGIN = {
    r"pg_hba": "it does not admit this user from this computer. Ask its administrator.",
    r"password|authentication|access denied|login failed|ORA-01017|role .* does not exist": (
        f"it did not accept the user and password. Check the user in the URL, and put the password in "
        f"{PASSWORD_VARIABLE}."
    ),
    r"database .* does not exist|unknown database|cannot open database": (
        "it has no database of that name. Correct the end of the URL."
    ),
    r"invalid connection option|unexpected keyword": "its driver does not know an option in the URL. Remove it.",
    r"\bSSL\b|\bTLS\b|certificate": "no secure connection could be agreed. Check the URL's options, such as sslmode.",
    r"lock": "another program is writing to it. Wait until that has closed it.",
    r"not a (valid DuckDB )?database|malformed|corrupt|could not read": "it is damaged or cut short. Copy it again.",
    r"": "it did not answer. Check the host and port in the URL, and that the server is running.",
}
_AT_READING = {
    r"^42501|^(42000)? .*(permission|command) denied": "this user may not read it. Ask for the SELECT privilege.",
    r"^25006|^ .*read-?only": "it would change the database, and kgbuild only reads. Give a query that only selects.",
    r"^(42P01|42703|42S02|42S22)|^ .*(no such (table|column)|does not exist|not found)": (
        "it names a table or a column that is not there. Correct the name, or add its schema."
    ),
    r"^(08|57|40001|25P03)|^ .*(connection|terminat)": (
        "the server ended the reading, as it does at a time limit or a restart. Try again, or ask for more time."
    ),
    r"^ .*(malformed|corrupt|not a database)": "the database is damaged or cut short. Copy it again.",
    r"^(42601|42000)|^ .*(syntax|one statement)": f"it is not one valid SELECT. {_OWN_CLIENT}",
    r"": f"the database reported an error, which is not shown as it could quote a record. {_OWN_CLIENT}",
}


@contextmanager
def connecting(database: object) -> Iterator[None]:
    with _explained(f"Cannot open {database}", _AT_LOGIN):
        yield


@contextmanager
def reading(table: object) -> Iterator[None]:
    with _explained(f"Cannot read {table}", _AT_READING):
        yield


@contextmanager
def _explained(what: str, reasons: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "orig", None) or error
        code = str(getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None) or "")
        reason = next(each for signs, each in reasons.items() if re.search(signs, f"{code} {cause}", re.I | re.S))
        state = f" (SQLSTATE {code})" if re.fullmatch("[0-9A-Z]{5}", code) else ""
        raise InputError(f"{what}{state}: {reason}") from None
