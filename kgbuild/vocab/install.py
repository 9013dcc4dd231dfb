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
from kgbuild.vocab import cache
from kgbuild.vocab.map_files import read_map_files, read_package
from kgbuild.vocab.map_table import OWN, MapTable
from kgbuild.vocab.open_tables import PACKAGES, Package

log = logging.getLogger(__name__)

_MOST_SECONDS = 300
_PIP_RETRIES = 3
_CERTIFICATE_FAULT = b"CERTIFICATE_VERIFY_FAILED"


def fetch(package: Package) -> bool:
    """Fetch a package's tables unless they are in the cache. Returns whether it did."""
    if package.name in cache.stored_names():
        return False
    if is_offline() and not os.environ.get(MIRROR_VARIABLE):
        raise _failure(package, OFFLINE)
    with cache.writing(), locked(cache.folder() / f"{package.name}.lock", f"fetch {package.name}"):
        if package.name in cache.stored_names():
            return False
        log.info("Fetching %s, once: %s. Licence: %s.", package.name, package.holds, package.licence)
        with tempfile.TemporaryDirectory(prefix="kgbuild-") as scratch, downloader() as downloads:
            wheel = _download(package, Path(scratch), downloads)
            cache.store(package.name, read_package(package, wheel), fetched=True)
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


def _download(package: Package, scratch: Path, downloads: Downloader) -> Path:
    """From the user's mirror, or else with pip. No address is repeated, as a failure's text can reach a manifest."""
    try:
        if downloads.from_mirror(scratch / package.file_name, package.sha256):
            return scratch / package.file_name
    except DownloadError as error:
        raise _failure(package, error.reason) from None
    if is_offline():
        raise _failure(package, f"{OFFLINE}, and the mirror is no folder that has {package.file_name}")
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
    return InputError(
        f"{package.name} was not fetched ({why}): run `pip download --no-deps --only-binary :all: "
        f"{package.requirement}` where there is a network, then `kgbuild vocab import` the wheel here."
    )
