"""The ontology that is loaded with a graph. test_offline.py checks that an import stores the same."""

from kgbuild.database.load import online
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.graph.graph_folder import Graph
from kgbuild.ontology import ontology_of
from tests.database.contents import assert_holds_only
from tests.database.graphs import ALZHEIMERS, clinic, write_graph
from tests.samples import write_rows


def rows(cypher):
    return sorted(query(cypher).to_numpy().tolist())


def test_the_ontology_is_loaded_and_replaced_with_its_graph(empty_database, cli, neo4j_env, tmp_path, monkeypatch):
    graph = write_graph(tmp_path / "graph", *clinic())
    table = write_rows(tmp_path / "map.csv", [("memory", ALZHEIMERS), ("bypass", "CCS:47")], ("code", "target"))
    assert "4 concepts" in cli("load", graph, "--map", table, env=neo4j_env).stdout
    ontology = ontology_of(Graph(graph), [table])
    assert rows("MATCH (c:Concept) RETURN c.code, c.vocabulary") == ontology.concepts.to_numpy()[:, :2].tolist()
    assert rows("MATCH (a)-[:IS_A]->(b) RETURN a.code, b.code") == ontology.is_a.to_numpy().tolist()
    assert rows("MATCH (a:Concept)-[:MAPS_TO]->(b:Entity) RETURN a.code, b.code") == [
        ["Local:bypass", "CCS:47"],
        ["Local:memory", ALZHEIMERS],
    ]
    assert rows("MATCH (n:Entity:Concept) RETURN n") == []

    monkeypatch.setattr(online, "FEW_CONCEPTS", 0)
    monkeypatch.setattr(online, "EDGE_BATCH", 3)
    assert load(graph, maps=table).concepts == 4
    search = "CALL db.index.fulltext.queryNodes('kgbuild_concept_names', 'memor*') YIELD node RETURN node.code"
    assert rows(search) == [["Local:memory"]]
    monkeypatch.setattr(online, "FEW_CONCEPTS", 4)
    for extent, concepts in (("classes", 2), ("none", 0)):
        assert load(graph, maps=table, ontology=extent).concepts == concepts
        assert rows("RETURN COUNT { (:Concept) }, COUNT { ()-[:MAPS_TO]->() }") == [[concepts, 0]]
        assert_holds_only(*clinic())
