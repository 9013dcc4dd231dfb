"""Tables kept for later runs. Each entry is one zip file of tables already read, so it appears whole or not at all."""

import json
import re
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.settings.read_settings import Phecodes
from kgbuild.support.cache_folder import cache_folder
from kgbuild.support.permissions import replace_file
from kgbuild.vocab.map_table import Details, MapTable

# A change to how tables are read or stored needs a new number, so that old entries are not trusted.
_FOLDER = "vocab-1"


@dataclass(frozen=True)
class TableSummary:
    """Enough about a stored table to decide whether to load it."""

    systems: list[str]
    prefixes: list[str]
    phecodes: Phecodes | None
    licence: str | None


@dataclass(frozen=True)
class CacheEntry:
    name: str
    fetched: bool
    stored: float
    tables: list[TableSummary]

    def load(self, position: int) -> MapTable:
        with _opened(_file(self.name)) as archive:
            contents = MapTable(**json.loads(archive.read(f"{position}.json")))
        contents.maps = {key: {code: tuple(to) for code, to in each.items()} for key, each in contents.maps.items()}
        return contents

    def details(self, position: int) -> Details:
        """The first release kept none."""
        with _opened(_file(self.name)) as archive:
            member = f"{position}.details.json"
            return Details(**json.loads(archive.read(member))) if member in archive.namelist() else Details()


def folder() -> Path:
    return cache_folder() / _FOLDER


def stored_names() -> list[str]:
    return sorted(file.stem for file in folder().glob("*.zip"))


def entry(name: str) -> CacheEntry:
    with _opened(_file(name)) as archive:
        index = json.loads(archive.read("index.json"))
        return CacheEntry(name, index["fetched"], index["stored"], [TableSummary(**each) for each in index["tables"]])


def entries() -> list[CacheEntry]:
    """Imported tables before fetched ones, and the newest first."""
    return sorted(map(entry, stored_names()), key=lambda each: (each.fetched, -each.stored))


def name_for(file: str) -> str:
    stem = re.sub(r"(\.(csv|tsv|txt|rrf|gz|bz2|zst|zip|parquet|xlsx))+$", "", file.casefold())
    return re.sub(r"[^\w.]+", "-", stem).strip("-.") or "table"


def store(name: str, tables: Sequence[MapTable], *, fetched: bool) -> None:
    listed = [
        TableSummary(
            list(each.maps), sorted({code.partition(":")[0] for code in each.names}), each.phecodes, each.licence
        )
        for each in tables
    ]
    with writing(), tempfile.TemporaryDirectory(suffix=".partial", dir=folder()) as scratch:
        draft = Path(scratch, "draft")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            index = {"fetched": fetched, "stored": time.time(), "tables": list(map(vars, listed))}
            archive.writestr("index.json", json.dumps(index))
            for position, table in enumerate(tables):
                archive.writestr(
                    f"{position}.json", json.dumps({k: v for k, v in vars(table).items() if k != "details"})
                )
                archive.writestr(f"{position}.details.json", json.dumps(vars(table.details)))
        replace_file(draft, _file(name))


def remove(names: Sequence[str]) -> None:
    stored = stored_names()
    if unknown := [name for name in names if name not in stored]:
        raise InputError(f"The cache has no {unknown[0]}. It holds: {', '.join(stored) or 'nothing'}.")
    with writing():
        for name in names:
            _file(name).unlink(missing_ok=True)


@contextmanager
def writing() -> Iterator[None]:
    try:
        folder().mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"Cannot keep tables in {folder()}: {error.strerror or error}. "
            "Set KGBUILD_CACHE to a folder that you can write to and that has room."
        ) from error


def _file(name: str) -> Path:
    return folder() / f"{name}.zip"


@contextmanager
def _opened(file: Path) -> Iterator[zipfile.ZipFile]:
    """Zip's own checksums catch damage as each table is read."""
    try:
        with zipfile.ZipFile(file) as archive:
            yield archive
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError):
        raise InputError(
            f"{file} is damaged or unreadable. Run `kgbuild vocab remove {file.stem}`, then fetch or import it again."
        ) from None
