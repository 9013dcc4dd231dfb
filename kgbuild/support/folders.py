"""Output folders that appear whole or not at all, each described by a manifest."""

import errno
import glob
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from platform import node, python_version
from typing import Any

from filelock import FileLock

from kgbuild.errors import InputError
from kgbuild.support.bounded_json import read_json
from kgbuild.support.permissions import copy_access, remember_access
from kgbuild.version import __version__

StrPath = str | PathLike[str]
Manifest = dict[str, Any]

MANIFEST = "manifest.json"
_version_of = cache(version)
_SIGNATURE_WITHIN = 200
_LOCK, _HOST = ".lock", ".host"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class FolderKind:
    """One kind of output folder: its name in the manifest, the files that are ours, and what makes it."""

    name: str
    format_version: int
    files: tuple[str, ...]
    made_by: str
    # Files that are ours only if they carry this signature.
    signed_files: Mapping[str, bytes] = field(default_factory=dict)

    def read_manifest(self, folder: Path) -> Manifest:
        cure = f"Give a folder that `{self.made_by}` wrote."
        if not folder.exists():
            raise InputError(f"{folder}: no such folder. {cure}")
        if not (folder / MANIFEST).is_file():
            raise InputError(f"{folder} is not a {self.name} folder: it has no {MANIFEST}. {cure}")
        with self.reading(folder / MANIFEST):
            manifest = read_json(folder / MANIFEST)
            if not isinstance(manifest, dict) or manifest.get("kind") != self.name:
                raise InputError(f"{folder} is not a {self.name} folder, by its {MANIFEST}. {cure}")
            if manifest["format_version"] > self.format_version:
                raise InputError(
                    f"{folder} has format version {manifest['format_version']}, and this kgbuild reads up to "
                    f"version {self.format_version}. Upgrade kgbuild."
                )
        return manifest

    def write_manifest(self, folder: Path, fields: Manifest) -> None:
        libraries = {name: _version_of(name) for name in ("numpy", "scipy", "numba", "pyarrow")}
        manifest = {
            "kind": self.name,
            "format_version": self.format_version,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            **fields,
            "versions": {"kgbuild": __version__, "python": python_version(), **libraries},
        }
        (folder / MANIFEST).write_text(json.dumps(manifest, indent=2, allow_nan=False) + "\n", encoding="utf-8")

    @contextmanager
    def reading(self, file: Path) -> Iterator[None]:
        """Report a failure to read one of the folder's files as damage to the folder."""
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError, EOFError) as error:
            raise InputError(
                f"{file} is missing or damaged ({error}). Copy the folder again, or remake it with `{self.made_by}`."
            ) from error

    def check_replaceable(self, out: Path) -> None:
        """Refuse an output path that holds anything but an earlier folder of this kind."""
        if Path.cwd().is_relative_to(_real(out)):
            raise InputError(f"{out} is, or holds, the working directory. Give --out a folder of its own.")
        if not out.exists() or (out.is_dir() and not any(out.iterdir())):
            return
        try:
            self.read_manifest(out)
        except InputError as error:
            raise InputError(
                f"{out} exists and is not a {self.name} folder that this kgbuild can replace. "
                "Choose another --out, or remove it yourself."
            ) from error

    @contextmanager
    def writing(self, out: Path) -> Iterator[Path]:
        """Yield an empty folder that takes the place of `out` if the block succeeds."""
        with scratch_beside(out) as scratch:
            self.check_replaceable(out)
            draft = scratch / "new"
            draft.mkdir()
            yield draft
            self.check_replaceable(out)
            self._switch(draft, out.resolve())

    def _switch(self, draft: Path, out: Path) -> None:
        if not out.exists():
            draft.rename(out)
            return
        self._keep_access(out, draft)
        # Outside the scratch folder, so that no clean-up after a failure can take the old files with it.
        previous = out.with_name(f"{out.name}.previous-{uuid.uuid4().hex[:8]}")
        try:
            out.rename(previous)
            draft.rename(out)
        finally:
            if not out.exists():
                previous.rename(out)
        self._carry_over(previous, out, Path())
        shutil.rmtree(previous)

    def _keep_access(self, old: Path, draft: Path) -> None:
        """While the draft is still in its private folder. A file that is new gets the access of the manifest."""
        for new in sorted(draft.rglob("*"), reverse=True):
            model = old / new.relative_to(draft)
            if not model.exists() or model.is_dir() != new.is_dir():
                model = old if new.is_dir() else old / MANIFEST
            if model.exists():
                copy_access(model, new)
        for name, signature in self.signed_files.items():
            if is_signed(old / name, signature) and not (draft / name).exists():
                remember_access(old / name, draft / name)
        copy_access(old, draft)

    def _carry_over(self, previous: Path, out: Path, within: Path) -> None:
        """Move what the user kept in the old folder to the new one."""
        for entry in (previous / within).iterdir():
            name = within / entry.name
            signature = self.signed_files.get(name.as_posix())
            if name.as_posix() in (MANIFEST, *self.files) or (signature and is_signed(entry, signature)):
                continue
            if entry.is_dir() and (out / name).is_dir():
                self._carry_over(previous, out, name)
            else:
                entry.rename(out / name)


def is_signed(path: Path, signature: bytes) -> bool:
    """Whether this is a file that kgbuild wrote, by the mark near its start, and so may replace."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return signature in file.read(len(signature) + _SIGNATURE_WITHIN)


def _real(out: Path) -> Path:
    try:
        return out.resolve()
    except RuntimeError:
        raise InputError(f"{out} is a link that leads back to itself. Choose another --out.") from None


@contextmanager
def scratch_beside(out: Path) -> Iterator[Path]:
    """A temporary folder on the same disk as `out`. Failures to write inside the block are reported against `out`."""
    target = _real(out)
    prefix = f".{target.name}.partial-"
    scratch = target.parent / f"{prefix}{uuid.uuid4().hex[:8]}"
    try:
        scratch.mkdir(mode=0o700, parents=True)
        with _marked_live(scratch):
            _clear_abandoned(target.parent, prefix)
            yield scratch
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise InputError(
                f"Cannot write {out}: it has no room left ({os.strerror(error.errno)}). Nothing was changed. "
                "Make room, or choose a place on a larger disk; temporary files go beside the output too."
            ) from error
        raise InputError(
            f"Cannot write {out}: {error.strerror or error}. Choose a place that you can write to and that has room."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _marked_live(scratch: Path) -> Iterator[None]:
    """Hold a lock that ends with the process. Without the host's name, written next, a folder is never cleared."""
    lock = FileLock(scratch / _LOCK, blocking=False)
    try:
        # Some network filesystems have no locks.
        with suppress(OSError, NotImplementedError):
            lock.acquire()
            (scratch / _HOST).write_bytes(os.fsencode(node()))
        yield
    finally:
        lock.release()


def _clear_abandoned(parent: Path, prefix: str) -> None:
    """Remove what killed runs left. Only this host's, since a shared filesystem may not show another's locks."""
    for scratch in parent.glob(glob.escape(prefix) + "[0-9a-f]" * 8):
        with suppress(OSError, NotImplementedError):
            if (scratch / _HOST).read_bytes() == os.fsencode(node()):
                with FileLock(scratch / _LOCK, blocking=False):
                    (scratch / _HOST).unlink()
                shutil.rmtree(scratch)
