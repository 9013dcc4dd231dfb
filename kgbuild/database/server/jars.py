"""Neo4j's jars: fetched once into the cache, and checked against their pinned sums before every start."""

import hashlib
import logging
import os
import shutil
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from jgo.constants import MAVEN_CENTRAL_URL

from kgbuild.database.server.maven import Jar, run_maven
from kgbuild.database.server.releases import LTS, Release
from kgbuild.errors import DatabaseError
from kgbuild.support.cache_folder import cache_folder
from kgbuild.support.checksums import sha256
from kgbuild.support.downloads import MIRROR_VARIABLE, OFFLINE, Downloader, DownloadError, downloader, is_reachable
from kgbuild.support.locks import locked
from kgbuild.support.permissions import replace_file
from kgbuild.support.progress import Progress, silent

log = logging.getLogger(__name__)

Pins = dict[Jar, str]

REPOSITORY_VARIABLE = "KGBUILD_MAVEN_REPOSITORY"
_CURE = "Try again, or set KGBUILD_MAVEN_REPOSITORY to another Maven repository: a URL or a folder"


def read_pins(release: Release = LTS) -> Pins:
    return read_pin_file(release.pins)


def read_pin_file(file: Path) -> Pins:
    lines = file.read_text(encoding="utf-8").splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    return {Jar(*coordinates.split(":")): checksum for checksum, coordinates in rows}


def jar_folder(pins: Pins) -> Path:
    """Named for its contents, so that two versions of kgbuild never share a class path."""
    return cache_folder().resolve() / f"neo4j-{hashlib.sha256(''.join(pins.values()).encode()).hexdigest()[:12]}"


def install_jars(pins: Pins, progress: Progress = silent, *, folder: Path | None = None, what: str = "Neo4j") -> Path:
    """The cache folder that holds these jars, after fetching any that are missing or damaged."""
    folder = folder or jar_folder(pins)
    try:
        if _lacking(pins, folder):
            folder.mkdir(parents=True, exist_ok=True)
            with locked(folder / "download.lock", "download Neo4j"):
                _fetch(_lacking(pins, folder), folder, progress, what)
    except OSError as error:
        raise DatabaseError(
            f"Cannot keep Neo4j in {folder}: {error.strerror or error}. "
            "Set KGBUILD_CACHE to a folder that you can write to and that has room."
        ) from error
    return folder


def class_path(pins: Pins, progress: Progress = silent) -> list[Path]:
    """The pinned jars, installed, and no other that lies beside them."""
    folder = install_jars(pins, progress)
    return [folder / jar.file_name for jar in pins]


def is_installed(pins: Pins, folder: Path) -> bool:
    return not _lacking(pins, folder)


def _lacking(pins: Pins, folder: Path) -> Pins:
    return {jar: checksum for jar, checksum in pins.items() if not _matches(folder / jar.file_name, checksum)}


def _matches(file: Path, checksum: str) -> bool:
    return file.is_file() and sha256(file) == checksum


def _fetch(pins: Pins, folder: Path, progress: Progress, what: str) -> None:
    """From the user's mirror, then through Maven, then from a repository, each for what is still lacking."""
    if not pins:
        return
    named = os.environ.get(REPOSITORY_VARIABLE, "").strip()
    repository = named or MAVEN_CENTRAL_URL
    if is_reachable(repository) and any(folder.glob("*.jar")):
        log.info("Fetching %d missing or damaged file(s) of %s into %s.", len(pins), what, folder)
    elif is_reachable(repository):
        log.info("Downloading Neo4j (about 150 MB, once) into %s.", folder)
    scratch = folder / "partial"
    scratch.mkdir(mode=0o700, exist_ok=True)

    def from_mirror(downloads: Downloader, jar: Jar, draft: Path) -> bool:
        return downloads.from_mirror(draft, pins[jar])

    def from_repository(downloads: Downloader, jar: Jar, draft: Path) -> bool:
        try:
            downloads.get(repository, jar.repository_path, draft, pins[jar])
        except DownloadError as error:
            raise DownloadError(error.source, f"{error.reason}. {_CURE}") from None
        return True

    try:
        if os.environ.get(MIRROR_VARIABLE):
            _download(pins, from_mirror, scratch, progress)
        if lacking := _lacking(pins, folder):
            if not is_reachable(repository):
                raise DatabaseError(
                    f"{what} lacks {len(lacking):,} file(s), such as {min(lacking).file_name}, and {OFFLINE}. "
                    "Unset it, or run `kgbuild server fetch` where there is a network, copy the folder that it prints, "
                    "and set KGBUILD_MIRROR to the copy."
                )
            if not named and shutil.which("mvn"):
                _copy_with_maven(lacking, scratch, folder)
            _download(_lacking(lacking, folder), from_repository, scratch, progress)
    except DownloadError as error:
        raise DatabaseError(f"Cannot download {what} from {error}.") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _copy_with_maven(pins: Pins, scratch: Path, folder: Path) -> None:
    """Maven knows the user's mirror and proxy. What it cannot supply is left to the plain download."""
    try:
        run_maven("copy-dependencies", ["-DoutputDirectory=."], pins, scratch, transitive=False)
    except DatabaseError as error:
        log.info("Downloading without Maven (%s).", error)
    for jar, checksum in pins.items():
        if _matches(scratch / jar.file_name, checksum):
            replace_file(scratch / jar.file_name, folder / jar.file_name)


def _download(pins: Pins, get: Callable[[Downloader, Jar, Path], bool], scratch: Path, progress: Progress) -> None:
    def install(jar: Jar) -> None:
        if get(downloads, jar, draft := scratch / jar.file_name):
            replace_file(draft, scratch.parent / jar.file_name)

    with downloader() as downloads, ThreadPoolExecutor(4) as pool:
        try:
            list(progress(pool.map(install, pins), "Downloading Neo4j", len(pins)))
        finally:
            downloads.give_up()
            pool.shutdown(cancel_futures=True)
