import neo4j
import pytest

from kgbuild.database.load import online
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from tests.database.graphs import clinic, write_graph


@pytest.fixture
def empty_database(neo4j_api):
    """Emptied afterwards too: later loads would keep what a test planted."""
    query("MATCH (n) DETACH DELETE n", write=True)
    yield
    query("MATCH (n) DETACH DELETE n", write=True)


@pytest.fixture
def loaded(empty_database, tmp_path):
    """The nodes and edges of the small graph that Neo4j now holds."""
    nodes, edges = clinic()
    load(write_graph(tmp_path / "loaded", nodes, edges))
    return nodes, edges


@pytest.fixture
def neo4j_driver(neo4j_login):
    auth = neo4j_login["NEO4J_USERNAME"], neo4j_login["NEO4J_PASSWORD"]
    with neo4j.GraphDatabase.driver(neo4j_login["NEO4J_URI"], auth=auth) as driver:
        yield driver


@pytest.fixture
def managed_loaded(managed_api, tmp_path):
    """Like `loaded`, in the managed server."""
    query("MATCH (n) DETACH DELETE n", write=True)
    load(write_graph(tmp_path / "loaded", *clinic()))
    yield clinic()
    query("MATCH (n) DETACH DELETE n", write=True)


@pytest.fixture
def refused(cli):
    """Run a command that must fail with one message and no result, and return the message."""

    def run(*arguments, env):
        result = cli(*arguments, env=env)
        assert (result.returncode, result.stdout) == (1, "")
        assert result.stderr.startswith("Error: ")
        assert result.stderr.count("\n") == 1, result.stderr
        return result.stderr

    return run


@pytest.fixture
def meanwhile(monkeypatch):
    """Arrange for something to happen once, after a step of the next online load: by default, its staging."""

    def arrange(event, after="_stage"):
        step = getattr(online, after)

        def step_then_event(*arguments):
            monkeypatch.setattr(online, after, step)
            result = step(*arguments)
            event()
            return result

        monkeypatch.setattr(online, after, step_then_event)

    return arrange
