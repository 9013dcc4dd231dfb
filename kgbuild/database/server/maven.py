"""Naming jars as Maven does, and having Maven fetch them."""

import shutil
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from kgbuild.errors import DatabaseError
from kgbuild.support.downloads import without_login

_PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1"
_TIMEOUT_SECONDS = 900
_NO_DEPENDENCIES = "<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>"


@dataclass(frozen=True, order=True)
class Jar:
    group: str
    artifact: str
    version: str
    classifier: str = ""

    def __str__(self) -> str:
        return f"{self.group}:{self.artifact}:{self.version}:{self.classifier}".removesuffix(":")

    @property
    def file_name(self) -> str:
        return "-".join(filter(None, (self.artifact, self.version, self.classifier))) + ".jar"

    @property
    def repository_path(self) -> str:
        return "/".join((*self.group.split("."), self.artifact, self.version, self.file_name))


def run_maven(goal: str, options: list[str], jars: Iterable[Jar], folder: Path, *, transitive: bool) -> None:
    """Run a goal of the dependency plugin in `folder`, on a project that depends on `jars`."""
    maven = shutil.which("mvn")
    if maven is None:
        raise DatabaseError("mvn is not on the PATH")
    dependencies = "".join(
        f"<dependency><groupId>{jar.group}</groupId><artifactId>{jar.artifact}</artifactId>"
        f"<version>{jar.version}</version><classifier>{jar.classifier}</classifier>"
        f"{'' if transitive else _NO_DEPENDENCIES}</dependency>"
        for jar in jars
    )
    (folder / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>kgbuild</groupId><artifactId>server</artifactId>"
        f"<version>1</version><dependencies>{dependencies}</dependencies></project>",
        encoding="utf-8",
    )
    command = [maven, "--batch-mode", "--quiet", f"{_PLUGIN}:{goal}", "-DincludeScope=runtime", *options]
    try:
        subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=_TIMEOUT_SECONDS
        )
    except subprocess.CalledProcessError as error:
        said = (error.stdout + error.stderr).decode(errors="replace").strip().partition("\n")[0]
        raise DatabaseError(f"mvn failed: {without_login(said)[:300]}") from error
    except (OSError, subprocess.TimeoutExpired) as error:
        raise DatabaseError("mvn could not be run, or did not finish") from error
