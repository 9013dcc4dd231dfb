"""From the paths, patterns and folders that the user names to lists of files."""

import glob
import os
import re
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import InputPath

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".tab", ".psv", ".parquet", ".parq", ".pq", ".xlsx", ".xls", ".ods", ""}
_PACKED_SUFFIXES = {".gz", ".bz2", ".zst", ".xz", ".zip"}
# Hidden files, Spark's markers, Excel's locks, and what comes with a download.
_NEVER_A_TABLE = re.compile(r"(?i)[._]|~\$|LICEN[SC]E|README|SHA256SUMS|.*\.(json|md|html|pdf|log)$")
_MAX_FILES = 100_000
_MOST_TYPED = 12


def expanded(named: list[Path]) -> list[InputPath]:
    """Nobody types many names, so those came from a pattern that the shell expanded, and count as found."""
    paths = [match for path in named for match in _matches(path)]
    if paths == named and len(paths) <= _MOST_TYPED:
        return list(map(InputPath.typed, paths))
    folder = InputPath.typed(Path(os.path.commonpath([path.absolute().parent for path in paths])))
    return [InputPath.found(path.absolute(), folder, at, len(paths)) for at, path in enumerate(paths, 1)]


def _matches(path: Path) -> list[Path]:
    """What a pattern matches, for the shells that do not expand it and for Python. A real path is never a pattern."""
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    if matches := sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207 - Path.glob takes no absolute pattern.
        return list(map(Path, matches))
    raise InputError(f"No file matches {InputPath.typed(path)}. Check the pattern.")


def tables_in(folder: InputPath) -> tuple[list[InputPath], list[InputPath]]:
    """The files, at any depth, that by their names may be tables, and the others that could matter."""

    def refuse(error: OSError) -> None:
        place = InputPath.found(Path(error.filename), folder)
        raise InputError(f"Cannot read {place}: {error.strerror}. Check its permissions.") from None

    found: list[Path] = []
    visited = set()
    for parent, folders, names in os.walk(folder.real, onerror=refuse, followlinks=True):
        if (real := Path(parent).resolve()) in visited or _is_our_output(names):
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "_")))
        found += [Path(parent, name) for name in sorted(names) if not _NEVER_A_TABLE.match(name)]
        if len(found) > _MAX_FILES:
            raise InputError(
                f"{folder} has over {_MAX_FILES:,} files, which is the limit. Give the records' own folder."
            )
    files = [InputPath.found(path, folder, position, len(found)) for position, path in enumerate(found, 1)]
    if not (tables := [file for file in files if _may_be_a_table(file.real)]):
        raise InputError(f"{folder} has no CSV, Parquet or Excel file of records. Give the folder that has.")
    return tables, [file for file in files if not _may_be_a_table(file.real)]


def _is_our_output(names: list[str]) -> bool:
    return "manifest.json" in names and ("total.parquet" in names or "edges.parquet" in names)


def _may_be_a_table(name: Path) -> bool:
    return (name.with_suffix("") if name.suffix.lower() in _PACKED_SUFFIXES else name).suffix.lower() in _TABLE_SUFFIXES
