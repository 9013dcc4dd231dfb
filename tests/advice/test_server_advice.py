"""What the managed server's messages say to do, done. Neo4j takes too long to start, so a script stands in for Java."""

import shutil
import sys

import psutil
import pytest

from kgbuild.database.server import jars, java_process
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.database.server.releases import CURRENT, LTS, version_file
from tests.neo4j_fixtures import home_env

JAVA = """
import json, os, signal, socket, sys
if "--console-mode" in sys.argv:
    os.makedirs("data/databases/system", exist_ok=True)
    held = [socket.create_server(("127.0.0.1", port)) for port in json.load(open("ports.json")).values()]
    signal.pause()
"""


@pytest.fixture
def server(user, tmp_path, monkeypatch):
    java = user.saves("java", f"#!{sys.executable} -S{JAVA}").resolve()
    java.chmod(0o755)
    monkeypatch.setattr(java_process, "java_program", lambda: java)
    monkeypatch.setattr(jars, "class_path", lambda *_: [])
    for name, value in (home_env(tmp_path / "home") | {"KGBUILD_NEO4J": ""}).items():
        monkeypatch.setenv(name, value)
    managed = ManagedServer()
    yield managed
    managed.stop()


def version(user):
    return user.runs("server", "start").printed.split("Version:")[1].split()[0]


def test_starting_stopping_and_logging_in(server, user):
    assert user.advises("not running. Start it with `kgbuild server start`", "server", "status").failed
    user.advises("stays up until you run `kgbuild server stop`", "server", "start")
    user.advises("shown by `kgbuild server env`", "server", "status")
    running = server.status()
    assert f"NEO4J_PASSWORD={running.password}\n" in user.runs("server", "env").printed
    process = psutil.Process(running.pid)
    user.runs("server", "stop")
    assert not java_process.is_alive(process)


def test_a_home_that_cannot_be_written(server, user, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("KGBUILD_HOME", str(user.saves("a file", "")))
        assert user.advises("Cannot run Neo4j in...Set KGBUILD_HOME", "server", "start").failed
    assert version(user) == LTS.version


def test_changing_the_release(server, user, monkeypatch):
    user.runs("server", "start")
    monkeypatch.setenv("KGBUILD_NEO4J", "current")
    assert user.advises("is running. Run `kgbuild server stop` first, or unset", "server", "start").failed
    with monkeypatch.context() as patch:
        patch.delenv("KGBUILD_NEO4J")
        assert version(user) == LTS.version
    user.runs("server", "stop")
    assert version(user) == CURRENT.version
    user.runs("server", "stop")

    monkeypatch.setenv("KGBUILD_NEO4J", "lts")
    assert user.advises("an older Neo4j must not open it", "server", "start").failed
    with monkeypatch.context() as patch:
        patch.setenv("KGBUILD_HOME", "another")
        try:
            assert version(user) == LTS.version
        finally:
            user.runs("server", "stop")
    monkeypatch.delenv("KGBUILD_NEO4J")
    assert version(user) == CURRENT.version


def test_damaged_files(server, user):
    password = server.start().password
    (server.folder / "ports.json").write_text("[" * 100_000)
    assert user.advises("is missing or damaged. Run `kgbuild server stop`, then try", "server", "start").failed
    user.runs("server", "stop")
    assert server.start().password == password

    version_file(server.folder / "data").write_text("five")
    assert user.advises("Write in it the version of Neo4j that last ran", "server", "start").failed
    version_file(server.folder / "data").write_text(LTS.version)
    assert version(user) == LTS.version

    (server.folder / "password").unlink()
    assert user.advises("is missing. Put it back, or start afresh", "server", "start").failed
    (server.folder / "password").write_text(password)
    assert server.start().password == password
    (server.folder / "password").unlink()
    user.runs("server", "stop")
    shutil.rmtree(server.folder)
    assert server.start().password != password
