"""From the paths, patterns and folders that the user names to lists of files."""

import glob
import json
import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import PARTITION_FOLDER, InputPath
from kgbuild.tables import unreadable
from kgbuild.tables.current_parts import current_parts
from kgbuild.tables.foreign_formats import DOCUMENT, JSON, PDF, WEB_PAGE, ForeignFormat, format_with_suffix
from kgbuild.tables.statistical.formats import SUFFIXES

log = logging.getLogger(__name__)

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".psv", ".parquet", ".parq", ".pq", ".xlsx", ".xls", ".ods", ""}
_TABLE_SUFFIXES |= {f".{each}" for each in SUFFIXES}
_PACKED_SUFFIXES = {".gz", ".bz2", ".zst", ".xz", ".zip"}
# What Spark, Hive and Delta Lake keep beside a table's parts.
_BOOKKEEPING = re.compile(
    r"_(SUCCESS|temporary|delta_log|change_data|spark_metadata|(common_)?metadata|(started|committed)_.*)"
    r"|\.(hive|spark)-staging.*|.*(\.crc|_\$folder\$)"
)
# Hidden files, Excel's locks, what comes with a download, and SAS's labels and indexes.
_NEVER_A_TABLE = re.compile(
    r"(?i)[._]|~\$|LICEN[SC]E|README|SHA256SUMS|index\.html|.*(\.md|\.log|\.crc|_\$folder\$|\.sas7b(cat|ndx))$"
)
_KEY_OF_A_RECORD = re.compile(r"(?i)(pat|person|subject|member|mrn|bene).*|codes?|resourceType")
_LARGEST_NOTE = 1 << 16
_MAX_FILES = 100_000
_MAX_DEPTH = 100
_MOST_TYPED = 12
_LISTED = 20


def expanded(named: list[Path]) -> list[InputPath]:
    """Nobody types many names, so those came from a pattern that the shell expanded, and count as found."""
    paths = [match for path in named for match in _matches(path)]
    if not paths:
        return []
    folder = InputPath.typed(Path(os.path.commonpath([path.absolute().parent for path in paths])))
    if len(paths) == 1 and paths == named:
        inputs = [InputPath.typed(paths[0])]
    else:
        paths = [path for path in paths if not _is_bookkeeping(path.absolute().relative_to(folder.real))] or paths
        inputs = [InputPath.found(path.absolute(), folder, at, len(paths)) for at, path in enumerate(paths, 1)]
        are_parts = any(PARTITION_FOLDER.fullmatch(name) for path in paths for name in path.parts)
        if len(paths) <= _MOST_TYPED and set(paths) <= set(named) and not are_parts:
            inputs = [InputPath.typed(path, at, len(paths)) for at, path in enumerate(paths, 1)]
    # os.path takes a name that is too long for one that does not exist, which is reported when it is opened.
    files = [each for each in inputs if not os.path.isdir(each)]  # noqa: PTH112
    folders = [each for each in inputs if os.path.isdir(each)]  # noqa: PTH112
    if not (current := folders + current_parts(files, folder)):
        raise InputError(
            f"{files[0]} is not in the current version of its table, by the table's log, and nor is any other file "
            "given. Give the table's folder or, to read such a file all the same, copy it out of that folder."
        )
    return current


def _is_bookkeeping(path: Path) -> bool:
    return any(map(_BOOKKEEPING.fullmatch, path.parts))


def _matches(path: Path) -> list[Path]:
    """What a pattern matches, for the shells that do not expand it and for Python. A real path is never a pattern."""
    if os.path.exists(path) or not glob.has_magic(str(path)):  # noqa: PTH110
        return [path]
    shown, matches = InputPath.typed(path), glob.iglob(str(path), recursive=True)  # noqa: PTH207 - It may be absolute.
    try:
        found = sorted(islice(matches, _MAX_FILES + 1))
    except RecursionError:
        raise _too_deep(shown) from None
    _check_number(shown, len(found))
    if not found:
        raise InputError(f"No file matches {shown}. Check the pattern.")
    return list(map(Path, found))


def tables_in(folder: InputPath, has_records: Callable[[InputPath], bool]) -> tuple[list[InputPath], list[InputPath]]:
    """The files, at any depth, that by their names may be tables, and the others that could matter."""
    found = _files_under(folder)
    files = current_parts([InputPath.found(path, folder, at, len(found)) for at, path in enumerate(found, 1)], folder)
    others = [file for file in files if _suffix(file) not in _TABLE_SUFFIXES and not _is_a_note(file)]
    tables = [file for file in files if _suffix(file) in _TABLE_SUFFIXES]
    # A partition may be left with no current file.
    if tables or (found and not files) or any(map(has_records, others)):
        return tables, others
    problem = f"{folder} has no CSV, Parquet, Excel, SAS, Stata, SPSS or R file of records. Give the folder that has."
    raise InputError("\n".join([problem, *warnings_about(others, beside_a_data_set=False)]))


def warnings_about(others: list[InputPath], *, beside_a_data_set: bool) -> list[str]:
    """For the files that were not opened. A data set comes with documents and scripts, which need no warning."""
    by_format: dict[ForeignFormat, list[InputPath]] = defaultdict(list)
    unknown: list[InputPath] = []
    for file in others:
        (by_format[kind] if (kind := format_with_suffix(_suffix(file))) else unknown).append(file)
    warnings = [
        f"{files[0].name}{f' (and {len(files) - 1:,} more)' if files[1:] else ''} was passed over: it is named like "
        f"{kind.name}, which kgbuild does not read{kind.where}. If it holds records, they were not counted. {kind.cure}"
        for kind, files in by_format.items()
        if not (beside_a_data_set and kind in (DOCUMENT, PDF, WEB_PAGE))
    ]
    return warnings + [
        f"{file.name} was passed over, by its name. If it holds events, give it by itself."
        for file in unknown[: 0 if beside_a_data_set else _LISTED]
    ]


def _files_under(folder: InputPath) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise unreadable(InputPath.found(Path(error.filename), folder), error) from None

    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder.real, onerror=refuse, followlinks=True):
        if (real := Path(parent).resolve()) in visited or _is_our_output(names):
            folders.clear()
            continue
        visited.add(real)
        if len(Path(parent).parts) - len(folder.real.parts) > _MAX_DEPTH:
            raise _too_deep(folder)
        if "_temporary" in folders and any(path.is_file() for path in Path(parent, "_temporary").glob("*/*/*")):
            log.warning(f"{folder}: left out `_temporary`, where a job that has not finished keeps its parts.")
        folders[:] = sorted(name for name in folders if not re.fullmatch(r"\..*|_[^=]*", name))
        found += [Path(parent, name) for name in sorted(names) if not _NEVER_A_TABLE.match(name)]
        _check_number(folder, len(found))
    return found


def _check_number(named: InputPath, files: int) -> None:
    if files > _MAX_FILES:
        raise InputError(f"{named} has over {_MAX_FILES:,} files, which is the limit. Give the records' own folder.")


def _too_deep(named: InputPath) -> InputError:
    return InputError(f"{named} has folders over {_MAX_DEPTH} deep, which is the limit. Give the one with the records.")


def _is_our_output(names: list[str]) -> bool:
    return "manifest.json" in names and ("total.parquet" in names or "edges.parquet" in names)


def _suffix(file: InputPath) -> str:
    name = file.real
    return (name.with_suffix("") if name.suffix.lower() in _PACKED_SUFFIXES else name).suffix.lower()


def _is_a_note(file: InputPath) -> bool:
    """A small JSON object of plain values, none of them a patient or a code, only describes the data."""
    if format_with_suffix(file.real.suffix) != JSON or not file.real.is_file():
        return False
    try:
        with file.real.open("rb") as opened:
            note = json.loads(opened.read(_LARGEST_NOTE))
    except (OSError, ValueError, RecursionError):
        return False
    if not isinstance(note, dict) or any(map(_KEY_OF_A_RECORD.fullmatch, note)):
        return False
    lists = [value for value in note.values() if isinstance(value, list)]
    nested = any(isinstance(value, dict) for value in note.values())
    nested |= any(isinstance(item, dict | list) for each in lists for item in each)
    return not nested and len(lists) < max(len(note), 1)
