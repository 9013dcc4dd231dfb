"""The releases of Neo4j that kgbuild can run, and which of them may open a server's data."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from kgbuild.database.packaged_files import LOADERS
from kgbuild.errors import DatabaseError, InputError

RELEASE_VARIABLE = "KGBUILD_NEO4J"
_UNRECORDED = "5.26.30"  # The only version that ever ran without being recorded.


@dataclass(frozen=True)
class Release:
    name: str
    main_class: str
    settings: tuple[str, ...]
    # The current release's Parquet reader needs Hadoop, which is not among the pinned jars.
    imports_parquet: bool = False

    @property
    def pins(self) -> Path:
        return LOADERS / f"neo4j-{self.name}-jars.txt"

    @property
    def version(self) -> str:
        [version] = re.findall(r" org\.neo4j:neo4j:(\S+)", self.pins.read_text(encoding="utf-8"))
        return version


LTS = Release("lts", "org.neo4j.server.CommunityEntryPoint", ("neo4j.conf",), imports_parquet=True)
CURRENT = Release("current", "org.neo4j.server.Neo4jCommunity", ("neo4j.conf", "neo4j-current.conf"))
RELEASES = {release.name: release for release in (LTS, CURRENT)}


def asked_release() -> Release | None:
    name = os.environ.get(RELEASE_VARIABLE, "").strip().lower()
    if name and name not in RELEASES:
        choices = " or ".join(f"{release.name} (Neo4j {release.version})" for release in RELEASES.values())
        raise InputError(f"{RELEASE_VARIABLE} must be {choices}, not {name!r}.")
    return RELEASES.get(name)


def choose_release(data: Path) -> Release:
    """The release that the user asks for, or else the oldest that can open `data`. Neo4j cannot go back a version."""
    used, asked = last_version(data), asked_release()
    able = [release for release in RELEASES.values() if not used or _order(release.version) >= _order(used)]
    if able and asked in (None, *able):
        return asked or able[0]
    cure = f"Unset {RELEASE_VARIABLE}" if able else "Upgrade kgbuild"
    raise DatabaseError(
        f"The database in {data} was last opened by Neo4j {used}, and an older Neo4j must not open it. "
        f"{cure}, or set KGBUILD_HOME to another folder and load the graph there."
    )


def version_file(data: Path) -> Path:
    return data / "neo4j-version"


def last_version(data: Path) -> str | None:
    """The version of Neo4j that has the data open, or last had."""
    file = version_file(data)
    if not file.exists():
        return _UNRECORDED if (data / "databases").exists() else None
    version = file.read_text(encoding="utf-8", errors="replace").strip()
    if not re.fullmatch(r"[0-9]+(\.[0-9]+)+", version):
        raise DatabaseError(f"{file} is damaged. Write in it the version of Neo4j that last ran, from its logs.")
    return version


def _order(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]
