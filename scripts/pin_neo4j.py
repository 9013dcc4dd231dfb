"""Rewrite a list of the managed server's jars and their SHA-256 sums, in loaders/. Needs mvn.

python scripts/pin_neo4j.py lts|current NEO4J_VERSION BROWSER_VERSION
python scripts/pin_neo4j.py apoc APOC_VERSION
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

from kgbuild.database.server.apoc import APOC_PINS
from kgbuild.database.server.maven import Jar, run_maven
from kgbuild.database.server.releases import RELEASES
from kgbuild.support.checksums import sha256

# Maven lists group:artifact:jar[:classifier]:version:scope.
LISTED = re.compile(r"([\w.-]+):([\w.-]+):jar:(?:([\w.-]+):)?([\w.-]+):(?:compile|runtime)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    lists = parser.add_subparsers(dest="name", required=True)
    for name in RELEASES:
        release = lists.add_parser(name)
        release.add_argument("neo4j_version")
        release.add_argument("browser_version")
    lists.add_parser("apoc").add_argument("apoc_version")
    asked = parser.parse_args()
    if asked.name == "apoc":
        # The POM of apoc-core does not name apoc-common.
        pin([Jar("org.neo4j.procedure", f"apoc-{part}", asked.apoc_version) for part in ("common", "core")], APOC_PINS)
    else:
        pin(server_jars(asked.neo4j_version, asked.browser_version), RELEASES[asked.name].pins)


def server_jars(neo4j_version: str, browser_version: str) -> list[Jar]:
    server = Jar("org.neo4j", "neo4j", neo4j_version)
    browser = Jar("org.neo4j.client", "neo4j-browser", browser_version)
    with tempfile.TemporaryDirectory() as folder:
        run_maven("list", ["-DoutputFile=list.txt"], [server], Path(folder), transitive=True)
        listed = LISTED.findall(Path(folder, "list.txt").read_text(encoding="utf-8"))
    needed = [Jar(group, artifact, version, classifier) for group, artifact, classifier, version in listed]
    # With hadoop-common on the class path, neo4j-admin cannot import Parquet.
    return sorted(jar for jar in (browser, *needed) if jar.artifact != "hadoop-common")


def pin(jars: list[Jar], file: Path) -> None:
    if len({jar.file_name for jar in jars}) < len(jars):
        raise SystemExit("Two jars have the same file name, so they cannot share a folder.")
    with tempfile.TemporaryDirectory() as folder:
        run_maven("copy-dependencies", ["-DoutputDirectory=."], jars, Path(folder), transitive=False)
        lines = [f"{sha256(Path(folder, jar.file_name))}  {jar}\n" for jar in jars]
    header = f"# Written by: python scripts/pin_neo4j.py {' '.join(sys.argv[1:])}\n"
    file.write_text(header + "".join(lines), encoding="utf-8")
    print(f"Pinned {len(jars)} jars in {file}")


if __name__ == "__main__":
    main()
