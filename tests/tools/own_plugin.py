"""A plugin such as a user might write. The tests' managed servers start with it, as a restart would cost too much."""

import shutil
import subprocess
from zipfile import ZipFile

from kgbuild.database.server.jars import class_path, read_pins
from kgbuild.database.server.releases import LTS, asked_release

# The last two all but share APOC's namespace.
FUNCTIONS = ("ward.answer", "app.answer", "apocrine.answer")


def install_own_plugin(home):
    """Does nothing without a Java compiler that can read the release's classes."""
    if not shutil.which("javac"):
        return
    plugins = home / "neo4j-server" / "plugins"
    plugins.parent.mkdir(mode=0o700, parents=True)
    plugins.mkdir()
    methods = (
        f'@org.neo4j.procedure.UserFunction("{name}") public long answer{place}() {{ return 42; }}'
        for place, name in enumerate(FUNCTIONS)
    )
    (home / "Ward.java").write_text(f"public class Ward {{ {' '.join(methods)} }}")
    [api] = (jar for jar in class_path(read_pins(asked_release() or LTS)) if "neo4j-procedure-api" in jar.name)
    if not subprocess.run(["javac", "--release", "17", "-cp", api, "Ward.java"], cwd=home).returncode:
        with ZipFile(plugins / "ward.jar", "w") as jar:
            jar.write(home / "Ward.class", "Ward.class")
