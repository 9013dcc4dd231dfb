"""The files of a managed server's graph database: telling whether it was written to, and replacing it.

Only the database `neo4j` is replaced. Users and passwords are in the database `system`, which stays.
"""

import hashlib
import os
import shutil
from pathlib import Path

_PARTS = ("databases", "transactions")


def has_store(home: Path) -> bool:
    return (home / "data" / "databases" / "neo4j").exists() or (home / "incoming").exists()


def is_movable(home: Path) -> bool:
    """Whether renaming can replace the store: not if the user has linked or mounted it from somewhere else."""
    places = [home / "data" / part / "neo4j" for part in _PARTS]
    existing = [folder for place in places for folder in (place, *place.parents[:2]) if folder.exists()]
    return all(not folder.is_symlink() and folder.stat().st_dev == home.stat().st_dev for folder in existing)


def fingerprint(home: Path) -> str:
    """Changes with every commit, as each is appended to the newest transaction log. It needs no running server."""
    logs = (home / "data" / "transactions" / "neo4j").glob("neostore.transaction.db.*")
    newest = max(logs, key=lambda file: int(file.suffix[1:]), default=None)
    if newest is None:
        return ""
    # Its size would not do: the importer leaves a log that is padded to its full length.
    with newest.open("rb") as stream:
        return f"{newest.name} {hashlib.file_digest(stream, 'sha256').hexdigest()}"


def _seal_file(home: Path) -> Path:
    return home / "data" / "databases" / "neo4j" / "kgbuild-seal"


def seal(home: Path) -> None:
    """Note that kgbuild wrote all of the store as it is now, which spares the next load a search of every edge."""
    _seal_file(home).write_text(fingerprint(home), encoding="utf-8")


def is_sealed(home: Path, current: str) -> bool:
    return bool(current) and _seal_file(home).is_file() and _seal_file(home).read_bytes() == current.encode()


def replace_store(home: Path, other_home: Path) -> None:
    """Give `home` the store of `other_home`. Both servers must be stopped.

    The first rename decides. Before it the old store stands, and after it any start completes the switch.
    """
    (other_home / "data").rename(home / "incoming")
    _flush(home)
    complete_switch(home)


def complete_switch(home: Path) -> None:
    """Move in what is left of an incoming store. It can be cut short anywhere, and run again."""
    incoming = home / "incoming"
    if not incoming.exists():
        return
    for part in _PARTS:
        new, place = incoming / part / "neo4j", home / "data" / part / "neo4j"
        if new.exists():
            place.parent.mkdir(parents=True, exist_ok=True)
            if place.exists():
                place.rename(new.with_name("replaced"))
            new.rename(place)
            _flush(place.parent)
    shutil.rmtree(incoming)


def _flush(folder: Path) -> None:
    """Put renames on the disk in order, in case the power fails. Windows cannot open a folder for this."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
