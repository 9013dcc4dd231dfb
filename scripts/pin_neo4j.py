"""Rewrite loaders/neo4j-RELEASE-jars.txt, the jars of the managed server and their SHA-256 sums. Needs mvn.

python scripts/pin_neo4j.py lts|current NEO4J_VERSION BROWSER_VERSION [--apoc APOC_VERSION]

With --apoc, also rewrite loaders/apoc-RELEASE-jars.txt.
"""

import argparse
import re
import tempfile
from pathlib import Path

from kgbuild.database.server.maven import Jar, run_maven
from kgbuild.database.server.releases import RELEASES
from kgbuild.support.checksums import sha256

# Maven lists group:artifact:jar[:classifier]:version:scope.
LISTED = re.compile(r"([\w.-]+):([\w.-]+):jar:(?:([\w.-]+):)?([\w.-]+):(?:compile|runtime)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", choices=RELEASES)
    parser.add_argument("neo4j_version")
    parser.add_argument("browser_version")
    parser.add_argument("--apoc", metavar="APOC_VERSION")
    versions = parser.parse_args()
    server = Jar("org.neo4j", "neo4j", versions.neo4j_version)
    browser = Jar("org.neo4j.client", "neo4j-browser", versions.browser_version)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_maven("list", ["-DoutputFile=list.txt"], [server], folder, transitive=True)
        listed = LISTED.findall((folder / "list.txt").read_text(encoding="utf-8"))
        needed = [Jar(group, artifact, version, classifier) for group, artifact, classifier, version in listed]
        # With hadoop-common on the class path, neo4j-admin cannot import Parquet.
        jars = sorted(jar for jar in (browser, *needed) if jar.artifact != "hadoop-common")

    release = RELEASES[versions.release]
    command = f"python scripts/pin_neo4j.py {release.name} {server.version} {browser.version}"
    pin(jars, release.pins, command)
    if versions.apoc:
        # The POM of apoc-core does not name apoc-common.
        apoc = [Jar("org.neo4j.procedure", artifact, versions.apoc) for artifact in ("apoc-common", "apoc-core")]
        pin(apoc, release.apoc_pins, f"{command} --apoc {versions.apoc}")


def pin(jars: list[Jar], file: Path, command: str) -> None:
    if len({jar.file_name for jar in jars}) < len(jars):
        raise SystemExit("Two jars have the same file name, so they cannot share a folder.")
    with tempfile.TemporaryDirectory() as name:
        run_maven("copy-dependencies", ["-DoutputDirectory=."], jars, Path(name), transitive=False)
        lines = [f"{sha256(Path(name, jar.file_name))}  {jar}\n" for jar in jars]
    file.write_text(f"# Written by: {command}\n" + "".join(lines), encoding="utf-8")
    print(f"Pinned {len(jars)} jars in {file}")


if __name__ == "__main__":
    main()
