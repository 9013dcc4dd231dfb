"""Importing another tool's counts from a file: a list of pairs, or a square matrix."""

import re
from itertools import chain
from pathlib import Path

from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.importing.count_layouts import COHD, LISTS
from kgbuild.counts.importing.imported_folder import write_imported
from kgbuild.counts.importing.pair_list import open_list, read_list, read_listed_rows
from kgbuild.counts.importing.square_matrix import NotSquareError, read_matrix
from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.counts.manifest import COUNTS_FOLDER, InputFile
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary
from kgbuild.settings.count_settings import CountTableSettings
from kgbuild.support.checksums import sha256
from kgbuild.support.folders import MANIFEST
from kgbuild.tables.raw_rows import raw_rows, trimmed

# COHD's published files have no header: two concepts, their patients, and the share of all patients that those are.
_COHD_ROW = re.compile(r"[0-9]+ [0-9]+ [0-9]+ (?:0\.[0-9]*[1-9][0-9]*|[1-9][0-9.]*[eE]-[0-9]+)")


def is_table(path: Path) -> bool:
    """Whether to read this as a table of counts, and not as a counts folder."""
    if not path.exists():
        raise InputError(f"{path}: no such folder or file. Give a counts folder or a table of counts.")
    if path.name in (MANIFEST, *COUNTS_FOLDER.files) and (path.parent / MANIFEST).exists():
        raise InputError(f"{path} is only one file of a folder. Give the folder, {path.parent}.")
    return not path.is_dir()


def import_table(path: Path, folder: Path, dictionary: Dictionary, settings: CountTableSettings) -> Counts:
    warnings: list[str] = []
    cells = _read_cells(path, warnings)
    cells.warnings[:0] = warnings
    source = InputFile(file=path.name, sha256=sha256(path), rows=cells.rows)
    return write_imported(cells, str(path), source, folder, dictionary, settings)


def _read_cells(path: Path, warnings: list[str]) -> TableCells:
    if listed := open_list(path):
        return read_list(*listed)
    headers = "; ".join(", ".join(layout.columns) for layout in LISTS)
    refusal = f"{path} is no table of counts. For a list of pairs, give it one of these headers: {headers}."
    rows = raw_rows(path, warnings)
    shape = "it has no two rows of several columns"
    if (top := next(rows, None)) and (second := next(rows, None)):
        header = [trimmed(field) for field in top[1]]
        if _COHD_ROW.fullmatch(" ".join(header)) and len(second[1]) == len(header):
            return read_listed_rows(path, chain([top, second], rows), range(3), COHD)
        names = [""] * (len(second[1]) - len(header)) + [name.casefold() for name in header]
        for layout in LISTS:
            if all(names.count(name.casefold()) == 1 for name in layout.columns):
                positions = [names.index(name.casefold()) for name in layout.columns]
                return read_listed_rows(path, chain([second], rows), positions, layout)
        try:
            return read_matrix(path, top, second, rows)
        except NotSquareError as error:
            shape = str(error)
    raise InputError(f"{refusal} It is no square matrix either: {shape}. For patients' events, use `kgbuild build`.")
