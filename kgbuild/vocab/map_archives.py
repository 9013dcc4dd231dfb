"""Unpacking the tables of a zip file, within limits."""

import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.tables import file_start
from kgbuild.tables.decoding import ZIP

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".rrf")
_ARCHIVE_SUFFIXES = (".zip", ".gz", ".bz2", ".xz", ".zst", ".tar", ".tgz", ".7z")
_END_RECORD, _END_RECORD_WITHIN = b"PK\x05\x06", 1 << 17
_MOST_FILES = 1_000
# The full RxNorm release unpacks to under 2 GB.
_MOST_BYTES = 4 << 30
# Beyond this size, what shrinks a hundredfold is not a real table.
_ANY_RATIO_BYTES, _MOST_RATIO = 64 << 20, 100


@contextmanager
def unpacked(path: Path, members: Sequence[str] = ()) -> Iterator[Path]:
    """The archive's tables in one flat folder. Of two with one name, the one nearer the top is kept."""
    with tempfile.TemporaryDirectory(prefix="kgbuild-") as scratch:
        with _opened(path) as archive:
            names = members or [name for name in archive.namelist() if name.casefold().endswith(_TABLE_SUFFIXES)]
            chosen = {_file_name(name): name for name in sorted(names, key=lambda name: -name.count("/"))}
            # zipfile never gives more of a member than its stated size.
            size = sum(archive.getinfo(name).file_size for name in chosen.values())
            if not members:
                _check_limits(path, len(archive.infolist()), size)
            for file, name in chosen.items():
                with archive.open(name) as packed, Path(scratch, file).open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
        yield Path(scratch)


def is_zip(path: Path) -> bool:
    return path.is_file() and file_start(path).startswith(ZIP)


def check_stated_files(path: Path) -> None:
    """By the count in a zip's last record. To list a million files would itself take long."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _END_RECORD_WITHIN))
        _, found, record = file.read().rpartition(_END_RECORD)
    if found:
        _check_limits(path, int.from_bytes(record[6:8], "little"), 0)


def inner_archives(path: Path) -> list[str]:
    with _opened(path) as archive:
        return [_file_name(name) for name in archive.namelist() if name.casefold().endswith(_ARCHIVE_SUFFIXES)]


def _file_name(member: str) -> str:
    return member.replace("\\", "/").replace(":", "/").rpartition("/")[2]


def _check_limits(path: Path, files: int, size: int) -> None:
    if files > _MOST_FILES:
        problem = f"holds over {_MOST_FILES:,} files"
    elif size > _MOST_BYTES:
        problem = f"unpacks to over {_MOST_BYTES >> 30} GB"
    elif size > max(_ANY_RATIO_BYTES, _MOST_RATIO * path.stat().st_size):
        problem = f"unpacks to over {_ANY_RATIO_BYTES >> 20} MB and {_MOST_RATIO} times its own size"
    else:
        return
    raise InputError(f"{path} {problem}, which is the limit for a zip of maps. Give only the maps in it.")


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Unpack it yourself, or download it again.") from None
