"""Putting tables into the cache: fetched from PyPI with pip, or imported from files."""

import importlib.util
import logging
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.support.checksums import sha256
from kgbuild.support.locks import locked
from kgbuild.vocab import cache
from kgbuild.vocab.map_files import read_map_files, read_package
from kgbuild.vocab.map_table import OWN, MapTable
from kgbuild.vocab.open_tables import PACKAGES, Package

log = logging.getLogger(__name__)

_MOST_SECONDS = 300


def fetch(package: Package) -> bool:
    """Fetch a package's tables unless they are in the cache. Returns whether it did."""
    if package.name in cache.stored_names():
        return False
    if os.environ.get("KGBUILD_OFFLINE", "0") not in ("", "0"):
        raise _failure(package, "KGBUILD_OFFLINE is set")
    with cache.writing(), locked(cache.folder() / f"{package.name}.lock", f"fetch {package.name}"):
        if package.name in cache.stored_names():
            return False
        log.info("Fetching %s from PyPI, once: %s. Licence: %s.", package.name, package.holds, package.licence)
        with tempfile.TemporaryDirectory(prefix="kgbuild-") as scratch:
            cache.store(package.name, read_package(package, _download(package, Path(scratch))), fetched=True)
    return True


def import_files(values: Sequence[str]) -> list[str]:
    """Keep these files' tables for later runs, and return their names in the cache."""
    found: dict[str, list[MapTable]] = {}
    for source in read_map_files(values):
        if source.passed_over:
            log.info("Passed over in %s: %s.", source.path, ", ".join(source.passed_over))
        for table in source.tables:
            if table.maps.keys() & {OWN, "Lab"}:
                # In the cache it would be applied to every other site's records too.
                problem = f"{table.title} maps one site's own codes, so it is not kept. Give it with --map."
                if source.is_one_table:
                    raise InputError(problem)
                log.warning(problem)
                continue
            name = cache.name_for("rxnorm" if len(table.files) > 1 else table.title)
            found.setdefault(table.package or (f"{name}-imported" if name in PACKAGES else name), []).append(table)
    # The newest entry wins, so the first named is stored last.
    for name, tables in reversed(found.items()):
        cache.store(name, tables, fetched=name in PACKAGES)
    return list(found)


def _download(package: Package, scratch: Path) -> Path:
    # Only a wheel will do: to download a source archive, pip would run its setup.py.
    options = ["--no-deps", "--only-binary", ":all:", "--no-input", "--disable-pip-version-check", "--quiet"]
    patience = ["--retries", "1", "--timeout", "15"]
    command = [*_pip(package), "download", *options, *patience, "--dest", str(scratch), package.requirement]
    try:
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise _failure(package, f"pip took over {_MOST_SECONDS} s") from None
    # pip's own words are not repeated: an index's URL can hold a password, and this text can reach a manifest.
    wheel = next(scratch.glob("*.whl"), None)
    if result.returncode or wheel is None:
        raise _failure(package, "pip could not download it")
    if sha256(wheel) != package.sha256:
        raise _failure(package, "the SHA-256 of the download is not the pinned one")
    return wheel


def _pip(package: Package) -> list[str]:
    """pip knows the user's index, proxy and certificates. Environments made by uv have none, but Python brings one."""
    # -P keeps a `pip.py` in the working folder from being run instead.
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-P", "-m", "pip"]
    if bundled := next(Path(sysconfig.get_path("stdlib")).glob("ensurepip/_bundled/pip-*.whl"), None):
        return [sys.executable, str(bundled / "pip")]
    if program := shutil.which("pip3") or shutil.which("pip"):
        return [program]
    raise _failure(package, "pip is not installed")


def _failure(package: Package, why: str) -> InputError:
    return InputError(
        f"{package.name} was not fetched ({why}): run `pip download --no-deps --only-binary :all: "
        f"{package.requirement}` where there is a network, then `kgbuild vocab import` the wheel here."
    )
