"""Opening the sources that hold several tables: databases, and some files of R and SAS."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import InputPath
from kgbuild.settings.database_settings import DatabaseSettings, may_have_a_password
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.tables import Table, file_start
from kgbuild.tables.decoding import legacy_text, text_stream
from kgbuild.tables.sql.address import Address, is_url
from kgbuild.tables.sql.database import Database
from kgbuild.tables.statistical.file_of_tables import FileOfTables
from kgbuild.tables.statistical.formats import TRANSPORT, R, format_of
from kgbuild.tables.statistical.table import StatisticalFile, open_statistical
from kgbuild.tables.table_set import TableSet

# More than this came from a pattern, and their names may be identifiers.
_MOST_TYPED = 12


def with_table_sets(
    sources: Any, patients: PatientSettings | None, choice: DatabaseSettings, opened: ExitStack
) -> tuple[list[Any], PatientSettings | None]:
    """The same sources and patients, with open tables in place of their names. `opened` closes them."""
    given = list(sources) if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
    found = [_address(each) or (_file(each, choice, opened) if len(given) <= _MOST_TYPED else None) for each in given]
    holders = [each for each in found if each is not None]
    others = [source for source, holder in zip(given, found, strict=True) if holder is None]
    is_chosen = choice.tables or choice.schemas or choice.queries
    if sum(isinstance(each, Address) for each in holders) > 1:
        raise InputError("One run reads one database. Count each by itself, and merge the counts.")
    needs_a_database = (choice.schemas or choice.queries) and not any(isinstance(each, Address) for each in holders)
    if is_chosen and (len(holders) != 1 or needs_a_database):
        raise InputError(
            "--table, --schema and --query choose within one database, and --table also within one file of R or SAS. "
            "Give that as the records, or leave them out."
        )
    for each in holders:
        holder = opened.enter_context(closing(Database(each))) if isinstance(each, Address) else FileOfTables(each)
        named = [holder.table(name) for name in dict.fromkeys(choice.tables)]
        named += _results(holder, choice.queries) if isinstance(holder, Database) else []
        if patients and _is_a_name(patients.patients):
            patients = replace(patients, patients=holder.table(str(patients.patients)))  # type: ignore[arg-type]
        if isinstance(holder, FileOfTables):
            others += [] if is_chosen else [holder.table_set()]
        else:
            others += holder.table_sets(choice.schemas) if choice.schemas or not is_chosen else []
        others += [TableSet(None, named)] if named else []
    return others, patients


def _address(source: object) -> Address | None:
    if not isinstance(source, str | os.PathLike):
        return None
    if is_url(source) or may_have_a_password(source):
        return Address.parse(str(source))
    with suppress(OSError):  # Opening it as a table will say what is wrong.
        if Path(source).is_file():
            with Path(source).open("rb") as file:
                return Address.of_file(Path(source), file.read(20))
    return None


def _file(source: object, choice: DatabaseSettings, opened: ExitStack) -> StatisticalFile | None:
    """If it has several tables, or one that is asked for by name."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):  # noqa: PTH113
        return None
    path, kind = InputPath.typed(Path(source)), None
    with suppress(InputError):
        kind = format_of(path, file_start(path))
    if kind not in (R, TRANSPORT):
        return None
    file = open_statistical(path, kind)
    # While it is held, opening it again costs nothing.
    opened.callback(id, file)
    return file if len(file.frames) > 1 or (choice.tables and file.frames[0].name) else None


def _is_a_name(patients: object) -> bool:
    """Of a table, and not of a file that is missing."""
    if not isinstance(patients, str | os.PathLike) or os.path.exists(patients):  # noqa: PTH110
        return False
    return len(Path(patients).parts) == 1 and Path(patients).suffix.lower() not in (".csv", ".parquet", ".xlsx")


def _results(database: Database, queries: Sequence[str]) -> list[Table]:
    labels = [f"query {number}" for number in range(1, len(queries) + 1)] if len(queries) > 1 else ["query"]
    return list(map(database.query, map(_text_of, queries), labels))


def _text_of(query: str) -> str:
    if not str(query).lower().endswith(".sql") or not os.path.isfile(query):  # noqa: PTH113
        return str(query)
    path = InputPath.typed(Path(query))
    with text_stream(path, file_start(path)) as stream:
        return re.sub("\r\n?", "\n", legacy_text(stream.read()).removeprefix("\ufeff"))
