"""How much memory a run may use."""

import ctypes
import gc
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SIZE = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?)\s*([KMGT])(i?)B?\s*", re.IGNORECASE)
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def free_memory() -> int:
    """In bytes: what the machine has free and lets this process have."""
    import psutil

    return min([psutil.virtual_memory().available, *_group_limits()])


def bytes_in(size: str | int) -> int:
    """A size with its unit, or 0 for anything else.

    >>> bytes_in("1.5 GB"), bytes_in("2KiB"), bytes_in("500")
    (1500000000, 2048, 0)
    """
    if isinstance(size, int):
        return max(size, 0)
    if not (match := _SIZE.fullmatch(str(size))):
        return 0
    return int(float(match[1]) * (1024 if match[3] else 1000) ** ("KMGT".index(match[2].upper()) + 1))


def size_text(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 0.1):,.{0 if size >= 1e7 else 1}f} MB"


def release_memory() -> None:
    """Give the system back what the allocators keep for reuse, which the next stage's large arrays cannot use."""
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _group_limits() -> Iterator[int]:
    """The memory limits of this process's Linux control groups, by which containers and batch systems set theirs."""
    for line in _OWN_GROUPS.read_text().splitlines() if _OWN_GROUPS.exists() else []:
        _, controllers, path = line.split(":", 2)
        file = "memory.limit_in_bytes" if controllers else "memory.max"
        group = Path(path.lstrip("/"))
        for each in (group, *group.parents):
            # Most groups have no such file, or say `max`.
            with suppress(OSError, ValueError):
                yield int((_GROUPS / controllers / each / file).read_text())
