"""One real Neo4j for each test process: in a container where a Docker engine answers, or else the managed server.

Each has its own ports and folders. KGBUILD_TEST_SERVER=managed leaves Docker alone, and KGBUILD_NEO4J picks a release.
"""

import os
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import pytest

from kgbuild.database.server.releases import LTS, asked_release

# These groups start first, so that no worker is left alone with one at the end.
LONGEST = ("restarts", "shared-server", "inference-test_error_rates", "reporting-test_page")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A server takes ten seconds to start and longer to warm up, so only two workers get one."""
    for item in items:
        if {"neo4j_env", "first_start"} & set(item.fixturenames):
            item.add_marker("neo4j")
        item.add_marker(pytest.mark.xdist_group(_group_of(item)))
    items.sort(key=lambda item: (*LONGEST, group := _group_of(item)).index(group))
    for marker in ("last_on_neo4j", "stops_neo4j"):
        items.sort(key=lambda item, marker=marker: item.get_closest_marker(marker) is not None)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.get_closest_marker("neo4j"):
        _fetch_jars()


@cache
def _fetch_jars():
    """The tests themselves run offline."""
    from kgbuild.database.server.apoc import install_apoc
    from kgbuild.database.server.jars import install_jars, read_pins

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("KGBUILD_OFFLINE", raising=False)
        install_jars(read_pins(asked_release() or LTS))
        install_apoc(asked_release() or LTS)


def _group_of(item):
    if item.get_closest_marker("restarts_neo4j"):
        return "restarts"
    return "shared-server" if item.get_closest_marker("neo4j") else f"{item.path.parent.name}-{item.path.stem}"


def home_env(home):
    """Variables that point kgbuild at `home`, and away from any server that the developer's shell names."""
    return {name: "" for name in os.environ if name.startswith("NEO4J_")} | {"KGBUILD_HOME": str(home)}


def docker_answers():
    if os.environ.get("KGBUILD_TEST_SERVER") == "managed":
        return False
    if not (os.environ.get("DOCKER_HOST") or Path("/var/run/docker.sock").exists() or os.name == "nt"):
        return False
    from docker.errors import DockerException
    from testcontainers.core.docker_client import DockerClient

    try:
        with closing(DockerClient(timeout=5).client) as engine:
            return engine.info()["OSType"] == "linux"
    except (DockerException, OSError):
        return False


@contextmanager
def container_login():
    from testcontainers.community.neo4j import Neo4jContainer
    from testcontainers.core.config import testcontainers_config

    testcontainers_config.ryuk_disabled = True  # The reaper would listen on every address.
    image = f"neo4j:{(asked_release() or LTS).version}-community"
    container = Neo4jContainer(image, username="neo4j", password=secrets.token_hex(16))
    container.ports = {str(container.port): ("127.0.0.1", None)}  # with_bind_ports cannot name an address.
    container.with_env("NEO4J_dbms_usage__report_enabled", "false")
    if asked_release() not in (None, LTS):
        container.with_env("NEO4J_dbms_fleet__manager_enabled", "false")
        container.with_env("NEO4J_server_fleet__discovery_enabled", "false")
    with container:
        uri = container.get_connection_url()
        yield {"NEO4J_URI": uri, "NEO4J_USERNAME": container.username, "NEO4J_PASSWORD": container.password}


@pytest.fixture(scope="session")
def neo4j_env(request, tmp_path_factory):
    """The `env` for the `cli` fixture that reaches a running server. Tests share its one database."""
    if docker_answers():
        with container_login() as login:
            yield home_env(tmp_path_factory.mktemp("unused home")) | login
    else:
        yield request.getfixturevalue("managed_env")


@pytest.fixture(scope="session")
def first_start(cli, tmp_path_factory):
    """A new managed server's `env`, and the results of the two commands that raced to start it.

    A server costs too much to start another for the test of this, so this one gets the awkward name and locale.
    """
    from tests.tools.own_plugin import install_own_plugin

    env = home_env(tmp_path_factory.mktemp("managed") / "kgbuild homé")
    install_own_plugin(Path(env["KGBUILD_HOME"]))
    commands = ("load", Path(__file__).parent / "stored/format2/graph"), ("server", "start")
    try:
        with ThreadPoolExecutor() as pool:
            results = list(pool.map(lambda words: cli(*words, env=env | {"LC_ALL": "C"}), commands))
        assert [result.returncode for result in results] == [0, 0], results
        yield env, results
    finally:
        cli("server", "stop", env=env)


@pytest.fixture(scope="session")
def managed_env(first_start):
    """Like `neo4j_env`, for tests of the managed server itself. Without Docker the two are one server."""
    return first_start[0]


@pytest.fixture(scope="session")
def neo4j_login(cli, neo4j_env):
    """NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD, to reach the same server as a user's own."""
    if neo4j_env.get("NEO4J_URI"):
        return {name: neo4j_env[name] for name in ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD")}
    return dict(line.split("=", 1) for line in cli("server", "env", env=neo4j_env).stdout.splitlines())


@pytest.fixture
def neo4j_api(neo4j_env, monkeypatch):
    """Point this process, and so the Python API, at the server."""
    for name, value in neo4j_env.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def managed_api(managed_env, monkeypatch):
    """Point this process at the managed server."""
    for name, value in managed_env.items():
        monkeypatch.setenv(name, value)
