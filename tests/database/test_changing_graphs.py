"""Readers and exports, in tests that replace the graph."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from kgbuild.database.load.loader import load
from kgbuild.database.query.client import Client
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError
from kgbuild.exporting import export
from kgbuild.graph.graph_folder import Graph
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, clinic, numbered, write_graph
from tests.database.town import around


def test_the_client_never_sees_a_mix_while_loads_alternate(empty_database, tmp_path):
    folders = [write_graph(tmp_path / str(size), *numbered(size, seed=size)) for size in (40, 60)]
    whole = [(size, size * (size - 1)) for size in (40, 60)]
    load(folders[0])
    seen = set()
    with Client() as client, ThreadPoolExecutor(1) as pool:

        def look():
            hubs = client.hubs(limit=999)
            seen.add((len(hubs), hubs["neighbours"].sum()))

        look()
        for folder in reversed(folders):
            loading = pool.submit(load, folder)
            while not loading.done():
                look()
            loading.result()
            look()
    assert sorted(seen) == whole


def test_the_client_waits_for_a_switch_and_then_gives_up(empty_database):
    mark = "MERGE (marker:_KgbuildSwitch) SET marker.until = timestamp() + $milliseconds"
    try:
        query(mark, {"milliseconds": 19_000}, write=True)
        with Client(wait=0.2) as client, pytest.raises(DatabaseError, match=advice("Try again when the load is done")):
            client.query("RETURN 1")
    finally:
        query(mark, {"milliseconds": 0}, write=True)
    with Client(wait=0.2) as client:
        assert client.query("RETURN 1 AS one")["one"].tolist() == [1]


def test_a_thinned_graph_loads_and_says_that_it_is_thinned(empty_database, tmp_path, caplog):
    graph = Graph(write_graph(tmp_path / "graph", *clinic()))
    assert load(export(graph, format="parquet", top_k=2)).edges < len(graph.edges)
    found = query("neighbours", {"code": ALZHEIMERS, "limit": 2})
    assert found["z_score"].tolist() == around(graph, ALZHEIMERS)["z_score"].head(2).tolist()
    assert "top 2 edges" in caplog.text
    assert query("pair", {"code": ALZHEIMERS, "other": found["code"][0]})["z_score"][0] == found["z_score"][0]


def test_an_exports_schema_makes_the_indexes(empty_database, tmp_path):
    out = export(write_graph(tmp_path / "graph", *clinic()), format="neo4j")
    query("DROP INDEX kgbuild_names IF EXISTS", write=True)
    query("DROP INDEX kgbuild_embedding IF EXISTS", write=True)
    for statement in (out / "schema.cypher").read_text().split(";\n")[:-1]:
        query(statement, write=True)
    assert {"kgbuild_entity_code", "kgbuild_names", "kgbuild_embedding"} <= set(query("SHOW INDEXES")["name"])
