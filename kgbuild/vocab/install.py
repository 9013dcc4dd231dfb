"""Putting tables into the cache: fetched from their publishers, or imported from files."""

import importlib.util
import logging
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.support.checksums import sha256
from kgbuild.support.downloads import (
    MIRROR_VARIABLE,
    NO_PROXY,
    OFFLINE,
    UNTRUSTED,
    Downloader,
    DownloadError,
    downloader,
    is_offline,
)
from kgbuild.support.locks import locked
from kgbuild.vocab import cache, open_tables
from kgbuild.vocab.map_files import read_map_files
from kgbuild.vocab.map_table import OWN, MapTable
from kgbuild.vocab.open_tables import NOT_FOR_COMMERCE, PACKAGES, Package
from kgbuild.vocab.package_files import read_package

log = logging.getLogger(__name__)

_MOST_SECONDS = 300
_DAY_SECONDS = 24 * 3600
_PIP_RETRIES = 3
_NAME_OF_LAYOUT = {"RxNorm release": "rxnorm", "OMOP vocabulary": "omop"}
_CERTIFICATE_FAULT = b"CERTIFICATE_VERIFY_FAILED"


def fetch(package: Package, unreachable: dict[str, str] | None = None, *, is_needed: bool = True) -> bool:
    """Fetch a package's tables unless they are in the cache. Returns whether it did.

    `unreachable` gathers why each publisher failed, so that one run waits for it only once. For a package that is not
    needed, it is not asked again on the same day either.
    """
    if package.name in cache.stored_names():
        return False
    if is_offline() and not os.environ.get(MIRROR_VARIABLE):
        raise _failure(package, OFFLINE)
    with cache.writing(), locked(cache.folder() / f"{package.name}.lock", f"fetch {package.name}"):
        if package.name in cache.stored_names():
            return False
        unreachable, failed = {} if unreachable is None else unreachable, cache.folder() / f"{package.name}.failed"
        failed_today = failed.exists() and time.time() - failed.stat().st_mtime < _DAY_SECONDS
        if failed_today and not is_needed:
            unreachable = {_publisher(package): "an attempt failed earlier today"}
        with tempfile.TemporaryDirectory(prefix="kgbuild-") as scratch:
            try:
                file = download(package, Path(scratch), unreachable)
            except InputError:
                if not (failed_today or is_offline()):
                    failed.touch()
                raise
            log.info("Fetched %s, once: %s. Licence: %s.", package.name, package.holds, package.licence)
            if package.forbids_commerce:
                log.warning(NOT_FOR_COMMERCE)
            cache.store(package.name, read_package(package, file), fetched=True)
    return True


def save(package: Package, folder: Path, unreachable: dict[str, str]) -> Path:
    """Put a package's file into a folder that is to be a mirror, unless it is there."""
    file = folder / package.file_name
    try:
        if not (file.is_file() and sha256(file) == package.sha256):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(suffix=".partial", dir=folder) as scratch:
                download(package, Path(scratch), unreachable).replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    return file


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
            name = cache.name_for(_NAME_OF_LAYOUT.get(table.layout, table.title))
            found.setdefault(table.package or (f"{name}-imported" if name in PACKAGES else name), []).append(table)
    # The newest entry wins, so the first named is stored last.
    for name, tables in reversed(found.items()):
        cache.store(name, tables, fetched=name in PACKAGES)
    return list(found)


def download(package: Package, scratch: Path, unreachable: dict[str, str]) -> Path:
    """Into an empty folder, from the user's mirror or else from the publisher."""
    file = scratch / package.file_name
    with downloader() as downloads:
        try:
            if downloads.from_mirror(file, package.sha256):
                return file
        except DownloadError as error:
            raise _failure(package, error.reason) from None
        if is_offline():
            raise _failure(package, f"{OFFLINE}, and the mirror is no folder that has {package.file_name}")
        if why := unreachable.get(_publisher(package)):
            raise _failure(package, why)
        if not package.folder:
            return _download_wheel(package, scratch, downloads)
        try:
            downloads.get(open_tables.REPOSITORIES, f"{package.folder}/{package.file}", file, package.sha256)
        except DownloadError as error:
            if not error.reason.startswith("HTTP 404"):
                unreachable[_publisher(package)] = error.reason
            raise _failure(package, error.reason) from None
    return file


def _publisher(package: Package) -> str:
    return "GitHub" if package.folder else package.name


def _download_wheel(package: Package, scratch: Path, downloads: Downloader) -> Path:
    said = _run_pip(package, scratch)
    if _CERTIFICATE_FAULT in said and not any(scratch.glob("*.whl")):
        # Only now, because this overrules the certificates in pip's own settings.
        said = _run_pip(package, scratch, downloads.certificates())
    wheel = next(scratch.glob("*.whl"), None)
    if wheel is None:
        faults = {_CERTIFICATE_FAULT: UNTRUSTED, b"ProxyError": NO_PROXY}
        raise _failure(
            package, next((why for sign, why in faults.items() if sign in said), "pip could not download it")
        )
    if sha256(wheel) != package.sha256:
        raise _failure(package, "the SHA-256 of the download is not the pinned one")
    return wheel


def _run_pip(package: Package, scratch: Path, certificates: Path | None = None) -> bytes:
    # Only a wheel will do: to download a source archive, pip would run its setup.py.
    options = ["--no-deps", "--only-binary", ":all:", "--no-input", "--disable-pip-version-check"]
    options.append("--ignore-requires-python")  # Its code is never run.
    patience = ["--retries", str(_PIP_RETRIES), "--timeout", "10"]
    command = [*_pip(package), "download", *options, *patience, "--dest", str(scratch), package.requirement]
    # The second, if the user has set it, would overrule the first.
    trust = dict.fromkeys(("PIP_CERT", "REQUESTS_CA_BUNDLE"), str(certificates)) if certificates else {}
    try:
        result = subprocess.run(
            command, env=os.environ | trust, stdin=subprocess.DEVNULL, capture_output=True, timeout=_MOST_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise _failure(package, f"pip took over {_MOST_SECONDS} s") from None
    return result.stdout + result.stderr


def _pip(package: Package) -> list[str]:
    """pip knows the user's index and proxy. Environments made by uv have none, but Python brings one."""
    # -P keeps a `pip.py` in the working folder from being run instead.
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-P", "-m", "pip"]
    if bundled := next(Path(sysconfig.get_path("stdlib")).glob("ensurepip/_bundled/pip-*.whl"), None):
        return [sys.executable, str(bundled / "pip")]
    if program := shutil.which("pip3") or shutil.which("pip"):
        return [program]
    raise _failure(package, "pip is not installed")


def _failure(package: Package, why: str) -> InputError:
    """No address is repeated, as a failure's text can reach a manifest."""
    return InputError(
        f"{package.name} was not fetched ({why}): run `kgbuild vocab mirror FOLDER` where there is a network, then "
        "`kgbuild vocab import FOLDER` here."
    )
