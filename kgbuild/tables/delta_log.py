"""The files of a Delta Lake table's current version, found by replaying its log as the Delta protocol describes.

The `deltalake` package would do this too, but is larger than the rest of what reading needs.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.errors import InputError
from kgbuild.tables.partitions import Partition

LOG = "_delta_log"
EXPORT_CURE = "Export the current table as plain Parquet to a new folder, and give that."

_COMMIT = re.compile(r"([0-9]{20})\.json")
_CHECKPOINT = re.compile(r"([0-9]{20})\.checkpoint(?:\.[0-9]{10}\.([0-9]{10}))?\.parquet")
_NEWEST_PROTOCOL = 3
# Either they change nothing for this reader, or the table is refused below only if it makes use of them.
_KNOWN_FEATURES = re.compile(
    r"(timestampNtz|vacuumProtocolCheck|typeWidening|variantType|variantShredding|deletionVectors|columnMapping)"
    r"(-preview)?"
)
_FIELDS_READ = re.compile(
    r"(add\.(path|partitionValues|deletionVector)|protocol|metaData\.(configuration|schemaString))(\..*)?"
)

Action = dict[str, Any]


def current_files(table: Path, shown: str) -> dict[Path, Partition]:
    """Each file, with its partition's values. A column that was added after it was written is in that too, as empty."""
    try:
        return _current_files(table, shown)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError, pa.ArrowException):
        raise _incomplete(shown, "whose log is damaged or cannot be read") from None


def _current_files(table: Path, shown: str) -> dict[Path, Partition]:
    added: dict[str, Action] = {}
    latest: Action = {}
    for actions in _versions(table / LOG, shown):
        # Within a version the order means nothing, and a file is removed and added again when rows are deleted from it.
        for action in actions:
            if action.get("remove"):
                added.pop(unquote(action["remove"]["path"]), None)
        added |= {unquote(action["add"]["path"]): action["add"] for action in actions if action.get("add")}
        latest |= {kind: action[kind] for action in actions for kind in ("protocol", "metaData") if action.get(kind)}
        if latest.get("protocol"):
            _check_features(shown, _unknown_features(latest["protocol"]))
    _check_features(shown, _features_in_use(latest["metaData"], added))
    if not all((table / name).is_file() for name in added):
        raise _incomplete(shown, "that lacks some of the files that its log lists")
    columns = dict.fromkeys((field["name"] for field in json.loads(latest["metaData"]["schemaString"])["fields"]), "")
    return {
        table / name: tuple((key, value or "") for key, value in (columns | dict(add["partitionValues"] or {})).items())
        for name, add in added.items()
    }


def _versions(log: Path, shown: str) -> Iterator[list[Action]]:
    """The actions of the last whole checkpoint, and then of each commit after it."""
    files = sorted(log.iterdir())
    commits = {int(match[1]): file for file in files if (match := _COMMIT.fullmatch(file.name))}
    checkpoints = defaultdict(list)
    for file in files:
        if match := _CHECKPOINT.fullmatch(file.name):
            checkpoints[int(match[1]), int(match[2] or 1)].append(file)
        elif re.fullmatch(r"[0-9]{20}\.checkpoint\.[0-9a-f-]{36}\.(json|parquet)", file.name):
            _check_features(shown, ["v2Checkpoint"])
    start = max((key for key, parts in checkpoints.items() if len(parts) == key[1]), default=(-1, 0))
    later = range(start[0] + 1, max([0, *commits, *(version for version, _ in checkpoints)]) + 1)
    if not all(version in commits for version in later):
        raise _incomplete(shown, "whose log lacks some versions")
    yield [action for file in checkpoints[start] for action in _checkpoint(file)]
    for version in later:
        yield [json.loads(line) for line in commits[version].read_bytes().splitlines() if line.strip()]


def _checkpoint(path: Path) -> list[Action]:
    """Without the statistics, which are large."""
    with pq.ParquetFile(path) as file:
        fields = {".".join(column.path.split(".")[:2]) for column in file.schema if _FIELDS_READ.fullmatch(column.path)}
        return file.read(sorted(fields)).to_pylist()


def _unknown_features(protocol: Action) -> list[str]:
    if protocol["minReaderVersion"] > _NEWEST_PROTOCOL:
        return [f"version {protocol['minReaderVersion']:d} of the protocol"]
    return [each for each in protocol.get("readerFeatures") or [] if not _KNOWN_FEATURES.fullmatch(each)]


def _features_in_use(metadata: Action, added: dict[str, Action]) -> list[str]:
    mapping = dict(metadata.get("configuration") or {}).get("delta.columnMapping.mode", "none")
    used = {
        "deletion vectors": any((add.get("deletionVector") or {}).get("storageType") for add in added.values()),
        "column mapping": mapping.lower() != "none",
        "files outside its folder (a shallow clone)": any(re.match(r"\w+:/|/|(.*/)?\.\./", name) for name in added),
    }
    return [name for name, is_used in used.items() if is_used]


def _check_features(shown: str, features: list[str]) -> None:
    if features:
        raise InputError(
            f"{shown} is a Delta Lake table with {' and '.join(features)[:200]}, which kgbuild does not read. "
            f"{EXPORT_CURE}"
        )


def _incomplete(shown: str, problem: str) -> InputError:
    return InputError(f"{shown} is a Delta Lake table {problem}. Copy the whole table again, with its {LOG} folder.")
