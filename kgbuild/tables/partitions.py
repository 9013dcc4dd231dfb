"""Columns that a partitioned table keeps in the names of its folders, as in `vocabulary_id=ICD9CM/part-0.parquet`."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import unquote

from kgbuild.privacy.input_path import PARTITION_FOLDER, InputPath

# Each column's name, and its value in every row of a file.
Partition = tuple[tuple[str, str], ...]

_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True, repr=False)
class Part(InputPath):
    """One file of a partitioned table. The values may be identifiers, and must reach no message."""

    partition: Partition = ()

    @classmethod
    def within(cls, partition: Partition, path: InputPath) -> Self:
        return cls(**vars(path), partition=partition)


def partition_in_folders(file: Path, named: Path) -> Partition:
    """From every folder under the one that was `named`, and from those above as far as they are partitions.

    >>> partition_in_folders(Path("/run=1/dx/site=007/code=A%2FB/old/0.csv"), Path("/run=1/dx/site=007"))
    (('site', '007'), ('code', 'A/B'))
    """
    folders = Path(os.path.abspath(file)).parent.parts  # noqa: PTH100 - Path.resolve would follow links.
    first = len(Path(os.path.abspath(named)).parts)  # noqa: PTH100
    while first and PARTITION_FOLDER.fullmatch(folders[first - 1]):
        first -= 1
    found = filter(None, map(PARTITION_FOLDER.fullmatch, folders[first:]))
    return tuple({(_unescaped(each[1]), "" if each[2] == _NULL else _unescaped(each[2])): None for each in found})


def table_folder(file: Path) -> str:
    """The name of the nearest folder that is no partition, which may be the table's name."""
    return next((each.name for each in file.parents if not PARTITION_FOLDER.fullmatch(each.name)), "")


def _unescaped(text: str) -> str:
    """A byte that is not UTF-8 stays as an escape, so that different values stay different."""
    return unquote(os.fsencode(text).decode(errors="backslashreplace"), errors="backslashreplace")
