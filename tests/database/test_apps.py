"""What reads the graph from outside: the client, the examples and Neo4j Browser."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import neo4j
import pytest

from benchmarks.queries import time_library
from kgbuild.database.load.loader import load
from kgbuild.database.query.client import Client
from kgbuild.database.query.query_library import query_library
from kgbuild.errors import DatabaseError, InputError
from kgbuild.graph.graph_folder import Graph
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, clinic, write_graph
from tests.database.town import around, open_own_driver
from tests.neo4j_browser import logged_in_browser, newest_drawing, run_in_browser
from tests.ontology.ward import ONTOLOGY_QUERIES
from tests.validation.wards import CHECK_QUERIES

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def as_own_server(neo4j_env, neo4j_login):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (neo4j_env | neo4j_login).items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="module")
def browser_address(cli, neo4j_env):
    if neo4j_env.get("NEO4J_URI"):
        pytest.skip("this is about the managed server's Browser: set KGBUILD_TEST_SERVER=managed")
    return re.search(r"Browser: +(\S+)", cli("server", "start", env=neo4j_env).stdout)[1]


@pytest.fixture(scope="module")
def graph(as_own_server, tmp_path_factory):
    folder = write_graph(tmp_path_factory.mktemp("apps"), *clinic())
    load(folder)
    return Graph(folder)


def test_the_client_never_closes_the_callers_driver(graph, neo4j_login, caplog):
    with open_own_driver(neo4j_login) as driver:
        with pytest.raises(InputError, match=advice("a driver or a uri, not both")):
            Client(driver, uri=neo4j_login["NEO4J_URI"])
        with Client(driver) as client:
            assert client.neighbours(ALZHEIMERS)["code"].tolist() == around(graph, ALZHEIMERS)["code"].tolist()
        assert driver.execute_query("RETURN 1").records[0][0] == 1
    assert caplog.text == ""
    with pytest.raises(DatabaseError, match="driver is open"):
        client.hubs()


def test_the_client_closes_its_own_driver_and_never_writes(graph):
    with Client() as client:
        with pytest.raises(InputError, match="would change the database"):
            client.query("MATCH (n) DETACH DELETE n")
        with pytest.raises(DatabaseError, match="Invalid input"):
            client.query("RETRUN 1")
        assert len(client.hubs()) == len(graph.nodes)
    with pytest.raises(DatabaseError, match=advice("the server is up and the driver is open")):
        client.hubs()
    with Client() as reopened:
        assert len(reopened.hubs()) == len(graph.nodes)
    with Client(database="absent") as client, pytest.raises(DatabaseError, match="absent"):
        client.hubs()


def test_the_client_outlives_a_broken_connection(graph, neo4j_login, monkeypatch):
    opened, connect = [], socket.socket.connect

    def remember(self, address):
        opened.append(self)
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", remember)
    with Client() as client:
        before = client.hubs()
        for each in opened:
            each.shutdown(socket.SHUT_RDWR)
        broken = len(opened)
        assert client.hubs().equals(before)
        assert len(opened) > broken > 0


@pytest.mark.parametrize("example", sorted(file.name for file in EXAMPLES.glob("*.py")))
def test_an_example(graph, browser_address, example):
    address = [browser_address.partition("/browser")[0]] if example.startswith("http") else []
    done = subprocess.run([sys.executable, EXAMPLES / example, *address, ALZHEIMERS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = around(graph, ALZHEIMERS)[["code", "name", "evidence", "z_score"]]
    assert json.loads(done.stdout) == expected.to_dict("records")


def test_the_benchmark_asks_every_query_that_the_graph_can_answer(graph):
    with Client() as client:
        timed = {row["query"].split()[0] for row in time_library(client, repeats=1)}
    assert timed == {"RETURN", *query_library()} - {"missed", "novel", "recall"} - CHECK_QUERIES - ONTOLOGY_QUERIES


def test_neo4j_browser_draws_a_result_and_nothing_leaves_the_machine(graph, browser_address, neo4j_login):
    with logged_in_browser(browser_address, neo4j_login["NEO4J_PASSWORD"]) as page:
        # Just as the file tells its reader to.
        cypher = query_library()["draw"].cypher
        run_in_browser(page, re.search(":param .*", cypher)[0])
        page.get_by_text("Successfully set your parameters").wait_for()
        run_in_browser(page, cypher)
        captions, edges = newest_drawing(page)
    neighbours = len(around(graph, ALZHEIMERS))
    assert len(captions) == neighbours + 1
    assert edges >= neighbours  # Browser may add the edges between the neighbours.
    assert any(captions)


def test_mistakes_in_making_a_client():
    with socket.socket() as idle:
        idle.bind(("127.0.0.1", 0))
        uri = f"bolt://127.0.0.1:{idle.getsockname()[1]}"
        with pytest.raises(InputError, match="uri="):
            Client(uri)
        with pytest.raises(DatabaseError, match="Cannot reach"):
            Client(uri=uri)
        with neo4j.GraphDatabase.driver(uri) as driver:
            with pytest.raises(InputError, match="not both"):
                Client(driver, uri=uri)
            with pytest.raises(DatabaseError, match="Cannot reach"):
                Client(driver, wait=10**6).hubs()
