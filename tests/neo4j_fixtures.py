"""One real Neo4j server for the whole test run, in a temporary KGBUILD_HOME."""

import os

import pytest


def pytest_itemcollected(item):
    if "neo4j_env" in item.fixturenames:
        item.add_marker("neo4j")


def home_env(home):
    """Variables that point kgbuild at `home`, and away from any server that the developer's shell names."""
    return {name: "" for name in os.environ if name.startswith("NEO4J_")} | {"KGBUILD_HOME": str(home)}


@pytest.fixture(scope="session")
def neo4j_env(cli, tmp_path_factory):
    """The `env` for the `cli` fixture that reaches a running managed server. Tests share its one database."""
    env = home_env(tmp_path_factory.mktemp("kgbuild home"))
    try:
        started = cli("server", "start", env=env)
        assert started.returncode == 0, started.stderr
        yield env
    finally:
        cli("server", "stop", env=env)


@pytest.fixture(scope="session")
def neo4j_login(cli, neo4j_env):
    """NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD, to reach the same server as a user's own."""
    return dict(line.split("=", 1) for line in cli("server", "env", env=neo4j_env).stdout.splitlines())


@pytest.fixture
def neo4j_api(neo4j_env, monkeypatch):
    """Point this process, and so the Python API, at the server."""
    for name, value in neo4j_env.items():
        monkeypatch.setenv(name, value)
