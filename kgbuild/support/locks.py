"""Taking turns with other kgbuild processes on this machine."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger(__name__)


@contextmanager
def locked(file: Path, task: str) -> Iterator[None]:
    """Hold a lock that the system releases if the process dies, and explain any long wait for it."""
    lock = FileLock(file)
    try:
        lock.acquire(timeout=2)
    except Timeout:
        log.info("Waiting for another kgbuild to %s.", task)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
