"""Rewrite loaders/neo4j-RELEASE-jars.txt, the jars of the managed server and their SHA-256 sums. Needs mvn.

python scripts/pin_neo4j.py lts|current NEO4J_VERSION BROWSER_VERSION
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
        if len({jar.file_name for jar in jars}) < len(jars):
            raise SystemExit("Two jars have the same file name, so they cannot share a folder.")
        run_maven("copy-dependencies", ["-DoutputDirectory=."], jars, folder, transitive=False)
        lines = [f"{sha256(folder / jar.file_name)}  {jar}\n" for jar in jars]

    header = f"# Written by: python scripts/pin_neo4j.py {versions.release} {server.version} {browser.version}\n"
    pins = RELEASES[versions.release].pins
    pins.write_text(header + "".join(lines), encoding="utf-8")
    print(f"Pinned {len(jars)} jars in {pins}")


if __name__ == "__main__":
    main()
