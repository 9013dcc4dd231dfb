"""Telling a table's current files from those that its writer deleted, replaced or never finished, but left on disk."""

import json
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import unquote

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables import delta_log
from kgbuild.tables.partitions import Part, Partition, partition_in_folders

log = logging.getLogger(__name__)

# For a file, the partition that a log gives it, or else whether it is current.
_Judge = Callable[[Path], Partition | bool]

_NOT_READ = {
    "an Apache Iceberg table": "metadata/[v0-9]*.metadata.json*",
    "an Apache Hudi table": ".hoodie",
    "an Apache Paimon table": "snapshot/snapshot-[0-9]*",
}
_HIVE_TRANSACTION = re.compile(r"(base|(delete_)?delta_0[0-9]{6})_0[0-9]{6}(_v?[0-9]+)?")
_MARKS = ("_", ".hoodie", "metadata", "snapshot")
_DATA_SUFFIXES = (".parquet", ".orc", ".avro")
_STREAM_LOG = "_spark_metadata"
_JOB = re.compile(r"-tid-([0-9]+)-")


def current_parts(files: Sequence[InputPath], named: InputPath) -> list[InputPath]:
    """The files that count, each with its partition. All are somewhere under the folder that was `named`."""

    @cache
    def judge_of(folder: Path) -> _Judge | None:
        return _judge(folder, named) or (judge_of(folder.parent) if folder != folder.parent else None)

    parts: list[InputPath] = []
    for file in files:
        path = Path(os.path.abspath(file))  # noqa: PTH100 - Path.resolve would follow links.
        is_data = path.suffix in _DATA_SUFFIXES or path.name.startswith(("part-", "bucket_", "0000"))
        verdict = judge(path) if is_data and (judge := judge_of(path.parent)) else True
        if verdict is not False:
            partition = partition_in_folders(path, named.real) if verdict is True else verdict
            parts.append(Part.within(partition, file) if partition else file)
    if left_out := len(files) - len(parts):
        log.info(f"{named}: left out {left_out:,} file(s) that the table's log does not list as current.")
    return parts


def _judge(folder: Path, named: InputPath) -> _Judge | None:
    if not _has_marks(folder):
        return None
    top = Path(os.path.abspath(named))  # noqa: PTH100
    shown = f"A folder above {named}"
    if folder.is_relative_to(top):
        shown = str(InputPath.found(named.real / folder.relative_to(top), named))
    with _reading_logs(shown):
        if (folder / delta_log.LOG).is_dir():
            current = delta_log.current_files(folder, shown)
            return lambda file: current.get(file, False)
        kinds = [kind for kind, mark in _NOT_READ.items() if any(folder.glob(mark))]
        if kinds := kinds + ["part of a transactional Hive table"] * bool(_HIVE_TRANSACTION.fullmatch(folder.name)):
            raise InputError(
                f"{shown} is {kinds[0]}, which kgbuild does not read. Its files also hold rows that were deleted or "
                f"replaced. {delta_log.EXPORT_CURE}"
            )
        if (folder / _STREAM_LOG).is_dir():
            written = _written_by_a_stream(folder / _STREAM_LOG)
            return lambda file: file.name in written
        return _databricks_judge(folder)


def _has_marks(folder: Path) -> bool:
    """One look at a folder's names rules out nearly all. A folder above the records may be closed to looking."""
    try:
        names = os.listdir(folder)  # noqa: PTH208 - It may have many.
    except OSError:
        return False
    return bool(_HIVE_TRANSACTION.fullmatch(folder.name)) or any(name.startswith(_MARKS) for name in names)


def _written_by_a_stream(folder: Path) -> set[str]:
    """Spark's streaming lists the files of each batch that it finished, under a line with the format's version."""
    logs = [file for file in folder.iterdir() if re.fullmatch(r"[0-9]+(\.compact)?", file.name)]
    entries = [json.loads(line) for file in logs for line in file.read_bytes().splitlines()[1:] if line.strip()]
    return {unquote(entry["path"]).rpartition("/")[2] for entry in entries if entry["action"] == "add"}


def _databricks_judge(folder: Path) -> _Judge | None:
    """Databricks marks each job as started and then as committed, with the files that it added and removed."""
    jobs = {file.name.removeprefix("_started_") for file in folder.glob("_started_*")}
    commits = {file.name.removeprefix("_committed_"): file for file in folder.glob("_committed_*")}
    if not jobs and not commits:
        return None
    lists = [json.loads(file.read_bytes()) for file in commits.values()]
    added, removed = ({name for each in lists for name in each.get(kind, [])} for kind in ("added", "removed"))
    jobs |= commits.keys()

    def is_current(file: Path) -> bool:
        job = _JOB.search(file.name) if file.parent == folder else None
        return file.name not in removed and (file.name in added or not job or job[1] not in jobs)

    return is_current


@contextmanager
def _reading_logs(shown: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{shown} has a log of Spark's commits that is damaged or cannot be read. Copy the whole folder again."
        ) from None
