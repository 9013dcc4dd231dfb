"""The folder where an offline load builds its store, one load at a time."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from kgbuild.database.server import java_process
from kgbuild.support.locks import locked

# These names stay as released, so that what an earlier version's killed load left is still found and cleared.
_FOLDER = "workshop"
_LOCK = "workshop.lock"


@contextmanager
def import_dir(home: Path) -> Iterator[Path]:
    """An empty folder on the disk of the server's data. It goes afterwards, with whatever still runs in it."""
    with locked(home / _LOCK, "finish its load"):
        _clear(home / _FOLDER)
        (home / _FOLDER).mkdir()
        try:
            yield home / _FOLDER
        finally:
            _clear(home / _FOLDER)


def clear_abandoned(home: Path) -> None:
    """Remove the files and processes of a load that was killed. A living one holds the lock."""
    if (home / _FOLDER).exists():
        with suppress(Timeout), FileLock(home / _LOCK, timeout=0):
            _clear(home / _FOLDER)


def _clear(folder: Path) -> None:
    if folder.exists():
        for process in java_process.find_programs(folder):
            java_process.end(process, gently=False)
        shutil.rmtree(folder, ignore_errors=True)
