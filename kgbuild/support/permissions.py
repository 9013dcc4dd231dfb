"""Whoever was kept out of a file or folder stays out of the one that replaces it."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# With an access list, a mode's group bits are only a ceiling. Without the list they would let the whole group in.
_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl")


class _Access(NamedTuple):
    mode: int
    group: int
    lists: dict[str, bytes]


def replace_file(draft: Path, target: Path) -> None:
    """The draft must be in a private folder, so that at no moment can more people open it than the old file."""
    if model := next((each for each in (target, _placeholder(target)) if each.exists()), None):
        copy_access(model, draft)
    draft.replace(target)
    _placeholder(target).unlink(missing_ok=True)


def remember_access(old: Path, future: Path) -> None:
    """For a file that goes now and may be written again. If the user had set its access, an empty file keeps that."""
    placeholder = _placeholder(future)
    placeholder.unlink(missing_ok=True)
    placeholder.touch()
    if _access(placeholder) == _access(old):
        placeholder.unlink()
    else:
        copy_access(old, placeholder)


def copy_access(old: Path, new: Path) -> None:
    """The group, access lists and mode and, where we may give a file away, the owner."""
    wanted, found = _access(old), _access(new)
    mode = wanted.mode
    try:
        if wanted.group != found.group:
            os.chown(new, -1, wanted.group)
        if sys.platform == "linux":
            for name in (found.lists.keys() - wanted.lists.keys()) & set(_ACCESS_LISTS[:2]):
                os.removexattr(new, name)
            for name, entries in wanted.lists.items():
                os.setxattr(new, name, entries)
    except OSError:
        # We are not in that group, for one. Its rights must not pass to ours.
        mode &= ~stat.S_IRWXG
    if mode != _access(new).mode:  # Some shared drives refuse any change of mode.
        new.chmod(mode)
    if (owner := old.stat().st_uid) != new.stat().st_uid:
        with suppress(OSError):
            os.chown(new, owner, -1)


def _placeholder(file: Path) -> Path:
    return file.with_name(f".{file.name}.permissions")


def _access(path: Path) -> _Access:
    lists = {}
    if sys.platform == "linux":
        with suppress(OSError):
            lists = {name: os.getxattr(path, name) for name in os.listxattr(path) if name in _ACCESS_LISTS}
    status = path.stat()
    return _Access(stat.S_IMODE(status.st_mode), status.st_gid, lists)
