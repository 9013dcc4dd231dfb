"""The one way that users' tables are read: named columns, as text, in batches."""

from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.tables.delimited import DelimitedTable
from kgbuild.tables.parquet import ParquetTable
from kgbuild.tables.table import Column, Table, Wanted

__all__ = ["Column", "Table", "Wanted", "file_start", "open_table"]

_SIGNATURES = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\xfd7zXZ": "an xz archive",
}


def open_table(path: Path, wanted: Wanted) -> Table:
    """Recognise a table by its contents, not its name, and find the wanted columns in it."""
    start = file_start(path)
    return ParquetTable(path, wanted) if start.startswith(b"PAR1") else DelimitedTable(path, wanted, start)


def file_start(path: Path) -> bytes:
    """The bytes that tell a file's format, once it is known to be of a kind that can be read."""
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is a folder or a pipe. Give CSV or Parquet files.")
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from error
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {kind}. Save or unpack it as CSV (plain or gzipped) or Parquet.")
    return start
