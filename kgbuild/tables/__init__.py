"""The one way that users' tables are read: named columns, as text, in batches."""

import zipfile
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.decoding import ZIP, is_document
from kgbuild.tables.delimited import DelimitedTable
from kgbuild.tables.parquet import ParquetTable
from kgbuild.tables.statistical.formats import format_of
from kgbuild.tables.statistical.table import open_statistical
from kgbuild.tables.table import MISSING, Column, EmptyTableError, Table, Wanted
from kgbuild.tables.workbook import WorkbookTable

__all__ = [
    "MISSING",
    "Column",
    "EmptyTableError",
    "Table",
    "Wanted",
    "file_start",
    "is_workbook",
    "open_table",
    "unreadable",
]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARTS_OF_A_WORKBOOK = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def open_table(path: AnyPath, wanted: Wanted, *, hints: Wanted | None = None) -> Table:
    """Recognise a table by its contents, not its name, and find the wanted columns in it.

    `hints` are more columns that it may have, which help to tell the header from a title above it.
    """
    start = file_start(path)
    if start.startswith(b"PAR1"):
        return ParquetTable(path, wanted)
    if is_workbook(path):
        return WorkbookTable(path, wanted, hints or {})
    if kind := format_of(path, start):
        return open_statistical(path, kind).best_table(path, wanted, hints or {})
    return DelimitedTable(path, wanted, start, hints)


def file_start(path: AnyPath) -> bytes:
    """The bytes that tell a file's format."""
    try:
        if not Path(path).exists():
            raise InputError(f"{path}: no such file. Check the path.")
        if not Path(path).is_file():
            raise InputError(f"{path} is a folder or a pipe. Give a CSV, Parquet or Excel file.")
        with Path(path).open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: AnyPath, error: OSError) -> InputError:
    return InputError(f"Cannot read {path}: {error.strerror}. Check its permissions, and those of its folder.")


def is_workbook(path: AnyPath) -> bool:
    if not (start := file_start(path)).startswith(ZIP):
        return start.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(path) as archive:
            return not _PARTS_OF_A_WORKBOOK.isdisjoint(archive.namelist()) and not is_document(archive)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise InputError(f"{path} is an Excel workbook or a zip archive that is cut short. Copy it again.") from None
