"""The part of the APOC library with which other tools read a database's schema, beside the user's own plugins."""

import logging
import shutil
import string
from pathlib import Path

from kgbuild.database.packaged_files import LOADERS
from kgbuild.database.server.jars import install_jars, is_installed, jar_folder, read_pin_file, read_pins
from kgbuild.database.server.releases import Release
from kgbuild.errors import DatabaseError
from kgbuild.support.downloads import is_offline

log = logging.getLogger(__name__)

# Maven's repository has no APOC for the current Neo4j. This one runs there, but for apoc.any.property.
APOC_PINS = LOADERS / "apoc-jars.txt"
# All that the MCP server, langchain-neo4j and neo4j-graphrag call to read a schema. None of it writes.
ALLOWED = (
    "apoc.any.property",
    "apoc.meta.data",
    "apoc.meta.graph",
    "apoc.meta.schema",
    "apoc.schema.nodes",
    "apoc.schema.properties.distinct",
)
_NAMESPACE = "apoc."
_OUR_COPY = "kgbuild-apoc.jar"
_FAILED = "apoc-download-failed"


def install_apoc(release: Release) -> list[Path]:
    """APOC's jars, which lie beside the release's so that one folder serves as a mirror."""
    pins = read_pin_file(APOC_PINS)
    folder = install_jars(pins, folder=jar_folder(read_pins(release)), what="APOC")
    return [folder / jar.file_name for jar in pins]


def apoc_settings(home: Path) -> str:
    """Lines for neo4j.conf. An APOC that the user installed is theirs to use in full."""
    settings = f"dbms.security.procedures.unrestricted={','.join(ALLOWED)}\n"
    if _users_apoc(home):
        return settings
    return f"{settings}dbms.security.procedures.allowlist={','.join([*ALLOWED, *_names_outside_apoc()])}\n"


def plug_in_apoc(release: Release, home: Path) -> list[Path]:
    """Put APOC among the server's plugins, and return the jars that it needs on the class path too."""
    copy = home / "plugins" / _OUR_COPY
    copy.parent.mkdir(exist_ok=True)
    copy.unlink(missing_ok=True)
    if own := _users_apoc(home):
        return own
    jars = _jars_if_at_hand(release, home / _FAILED)
    for jar in jars:
        if jar.name.startswith("apoc-core"):
            shutil.copyfile(jar, copy)
    return jars


def _users_apoc(home: Path) -> list[Path]:
    return sorted(jar for jar in (home / "plugins").glob("*.jar") if jar.name.casefold().startswith("apoc"))


def _jars_if_at_hand(release: Release, failed: Path) -> list[Path]:
    """kgbuild itself needs no APOC, so the server starts without. A dead network is slow to fail, and is tried once."""
    if not failed.exists() or is_offline() or is_installed(read_pin_file(APOC_PINS), jar_folder(read_pins(release))):
        try:
            return install_apoc(release)
        except DatabaseError:
            if not is_offline():
                failed.touch()
    log.warning(
        "Neo4j starts without APOC, which could not be downloaded. Only other tools need it, to read the schema. "
        "To add it, run `kgbuild server fetch` with a network or with KGBUILD_MIRROR, and restart the server."
    )
    return []


def _names_outside_apoc() -> list[str]:
    """Patterns for every other plugin's procedures. Neo4j's allow-list covers all plugins, and has no word for `not`.

    >>> [pattern for pattern in _names_outside_apoc() if pattern in ("g*", "al*", "ap*", "apocs*", "apoc.*")]
    ['g*', 'al*', 'apocs*']
    """
    return [
        f"{_NAMESPACE[:place]}{other}*"
        for place, letter in enumerate(_NAMESPACE)
        for other in f"{string.ascii_letters}{string.digits}_."
        if other != letter
    ]
