"""Neo4j's jars: fetched once into the cache, and checked against their pinned sums before every start."""

import hashlib
import logging
import os
import re
import shutil
from contextlib import closing
from pathlib import Path

import requests
from jgo.constants import MAVEN_CENTRAL_URL

from kgbuild.database.server.maven import Jar, run_maven
from kgbuild.database.server.releases import LTS, Release
from kgbuild.errors import DatabaseError
from kgbuild.support.cache_folder import cache_folder
from kgbuild.support.checksums import sha256
from kgbuild.support.locks import locked
from kgbuild.support.parallel import parallel_map
from kgbuild.support.progress import Progress, silent

log = logging.getLogger(__name__)

Pins = dict[Jar, str]

REPOSITORY_VARIABLE = "KGBUILD_MAVEN_REPOSITORY"
_CURE = f"Check the network and try again, or set {REPOSITORY_VARIABLE} to the URL of a Maven mirror."


def read_pins(release: Release = LTS) -> Pins:
    lines = release.pins.read_text(encoding="utf-8").splitlines()
    rows = (line.split() for line in lines if not line.startswith("#"))
    return {Jar(*coordinates.split(":")): checksum for checksum, coordinates in rows}


def jar_folder(pins: Pins) -> Path:
    """Named for its contents, so that two versions of kgbuild never share a class path."""
    return cache_folder().resolve() / f"neo4j-{hashlib.sha256(''.join(pins.values()).encode()).hexdigest()[:12]}"


def install_jars(pins: Pins, progress: Progress = silent) -> Path:
    """The cache folder that holds these jars, after fetching any that are missing or damaged."""
    folder = jar_folder(pins)
    try:
        if _lacking(pins, folder):
            folder.mkdir(parents=True, exist_ok=True)
            with locked(folder / "download.lock", "download Neo4j"):
                _fetch(_lacking(pins, folder), folder, progress)
    except OSError as error:
        raise DatabaseError(
            f"Cannot keep Neo4j in {folder}: {error.strerror or error}. "
            "Set KGBUILD_CACHE to a folder that you can write to and that has room."
        ) from error
    return folder


def _lacking(pins: Pins, folder: Path) -> Pins:
    return {jar: checksum for jar, checksum in pins.items() if not _matches(folder / jar.file_name, checksum)}


def _matches(file: Path, checksum: str) -> bool:
    return file.is_file() and sha256(file) == checksum


def _fetch(pins: Pins, folder: Path, progress: Progress) -> None:
    if not pins:
        return
    if any(folder.glob("*.jar")):
        log.info("Fetching %d missing or damaged file(s) of Neo4j into %s.", len(pins), folder)
    else:
        log.info("Downloading Neo4j (about 150 MB, once) into %s.", folder)
    scratch = folder / "partial"
    scratch.mkdir(exist_ok=True)
    try:
        repository = os.environ.get(REPOSITORY_VARIABLE)
        if not repository and shutil.which("mvn"):
            _copy_with_maven(pins, scratch, folder)
        _download(_lacking(pins, folder), repository or MAVEN_CENTRAL_URL, scratch, folder, progress)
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
            (scratch / jar.file_name).replace(folder / jar.file_name)


def _download(pins: Pins, repository: str, scratch: Path, folder: Path, progress: Progress) -> None:
    def fetch(jar: Jar) -> None:
        url = f"{repository.rstrip('/')}/{jar.repository_path}"
        shown = re.sub(r"(?<=//).*@", "", url)  # A mirror's URL can hold a password.
        try:
            response = requests.get(url, timeout=(10, 60))
        except requests.RequestException as error:
            raise DatabaseError(f"Cannot download Neo4j from {shown} ({type(error).__name__}). {_CURE}") from None
        if not response.ok:
            raise DatabaseError(f"Cannot download Neo4j from {shown} (HTTP {response.status_code}). {_CURE}")
        draft = scratch / jar.file_name
        draft.write_bytes(response.content)
        if not _matches(draft, pins[jar]):
            raise DatabaseError(f"The download of {shown} is corrupt: its SHA-256 is not the pinned one. {_CURE}")
        draft.replace(folder / jar.file_name)

    with closing(parallel_map(fetch, pins, 4, ahead=len(pins))) as fetched:
        list(progress(fetched, "Downloading Neo4j", len(pins)))
