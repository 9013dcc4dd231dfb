import json
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from kgbuild.codes import DOMAINS
from kgbuild.database.load import online, sweeping, transactions
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError, InputError
from kgbuild.graph.graph_folder import Graph
from tests.advice.user import advice
from tests.database.contents import assert_holds_only, public_edges, public_precedes, search_indexes
from tests.database.graphs import ALZHEIMERS, EDGES_IN_ORDER, clinic, numbered, precedes_of, write_graph


def test_neo4j_holds_exactly_the_folder(loaded):
    nodes, edges = loaded
    assert_holds_only(nodes, edges)
    stored = query("MATCH (n:Entity) RETURN n ORDER BY n.code")["n"]
    assert [node["properties"] for node in stored] == nodes
    assert [set(node["labels"]) for node in stored] == [{"Entity", node["domain"]} for node in nodes]
    assert {node["domain"] for node in nodes} == set(DOMAINS)


def test_a_load_in_many_batches_replaces_the_graph(loaded, tmp_path, monkeypatch):
    monkeypatch.setattr(online, "NODE_BATCH", 7)
    monkeypatch.setattr(online, "EDGE_BATCH", 4)
    for nodes, edges in (clinic(seed=1), numbered(9), numbered(1), ([], [])):
        result = load(Graph(write_graph(tmp_path / "new", nodes, edges)))
        assert (result.nodes, result.edges) == (len(nodes), len(edges))
        assert_holds_only(nodes, edges)


def test_extreme_doubles_are_exact_and_meaningless_ones_are_left_out(empty_database, tmp_path):
    nodes, edges = numbered(3)
    nodes[0]["embedding"] = [0.0, 0.0, 0.0]
    nodes[1]["embedding"] = [1.0, math.nan, 0.0]
    edges[0] |= {"p_value": 0.0, "q_value": 5e-324, "z_score": 1.7976931348623157e308, "pmi": 0.1 + 0.2}
    edges[1] |= {"pmi_empirical": -math.inf, "cosine": math.nan, "std_error": None}
    edges[1] |= {"evidence": None, "patients": None, "direct": None}
    [order] = precedes_of(edges)
    load(write_graph(tmp_path, nodes, edges, [order | {"median_days": None}]))

    for key in ("pmi_empirical", "cosine", "std_error", "evidence", "patients", "direct"):
        del edges[1][key]
    del order["median_days"]
    assert (public_edges(), public_precedes()) == (edges, [order])
    assert [type(public_edges()[0][key]) for key in ("patients", "expected", "direct")] == [int, float, bool]
    embeddings = query("MATCH (n:Entity) RETURN n.embedding AS e ORDER BY n.code")["e"]
    assert embeddings.tolist() == [None, None, nodes[2]["embedding"]]


def test_build_holds_the_manifest(empty_database, tmp_path):
    inputs = [{"file": "é.csv", "sha256": "00"}]
    settings = {"fdr": 0.05, "min_count": None, "seed": 2**70, "mixed": [1, "a"]}
    checks = {"strata": {"columns": ["sex"]}, "held_out": {"observed": {"false_share": 0.01, "ratio": None}}}
    load(write_graph(tmp_path, *clinic(), rank=3, settings=settings, inputs=inputs, warnings=[], **checks))
    [build] = query("MATCH (b:Build) RETURN b")["b"]
    found = build["properties"]
    assert (found["rank"], found["nodes"], found["settings_fdr"], found["warnings"]) == (3, 7, 0.05, [])
    assert [json.loads(found[key]) for key in ("inputs", "settings_seed", "settings_mixed")] == [
        inputs,
        2**70,
        [1, "a"],
    ]
    assert "settings_min_count" not in found
    nested = {"evidence_observed": 8, "precedes": 5, "strata_columns": ["sex"], "held_out_observed_false_share": 0.01}
    assert nested.items() <= found.items()


DAMAGES = [
    (lambda folder, nodes, edges: write_graph(folder, nodes, edges[1:], edges=len(edges)), "manifest says 15"),
    (lambda folder, nodes, edges: write_graph(folder, nodes[1:], edges), "a code that nodes.parquet lacks"),
    (lambda folder, nodes, edges: write_graph(folder, nodes + nodes[:1], edges), "repeated"),
    (lambda folder, *_: (folder / "edges.parquet").write_bytes(b"PAR1"), "edges.parquet is missing or damaged"),
    (lambda folder, *_: (folder / "precedes.parquet").unlink(), "precedes.parquet is missing or damaged"),
    (lambda folder, *graph: write_graph(folder, *graph, precedes=6), "5 rows, and the manifest says 6"),
    (lambda folder, *graph: write_graph(folder, *graph, precedes_of(numbered(2)[1])), "a row has a code that"),
    (lambda folder, nodes, edges: write_graph(folder, nodes, [edges[0] | {"evidence": "<"}]), "kind of evidence"),
    (lambda folder, *_: (folder / "nodes.parquet").unlink(), "nodes.parquet is missing or damaged"),
    (lambda folder, *_: (folder / "manifest.json").unlink(), "not a graph folder"),
]


def test_a_damaged_folder_changes_nothing(loaded, tmp_path):
    for place, (damage, message) in enumerate(DAMAGES):
        folder = write_graph(tmp_path / f"new {place}", *clinic(seed=1))
        damage(folder, *clinic(seed=1))
        with pytest.raises(InputError, match=message):
            load(folder)
        assert_holds_only(*loaded)


def test_other_peoples_data_out_of_the_way_is_kept(loaded, tmp_path):
    query("CREATE (:Lab {code: 'mine'})-[:ASSOCIATED_WITH {since: 2001}]->(:Other)", write=True)
    theirs = "MATCH path = (:Lab {code: 'mine'})-->() RETURN path"
    [before] = query(theirs)["path"]
    nodes, edges = clinic(seed=1)
    load(write_graph(tmp_path / "new", nodes, edges))
    assert query(theirs)["path"].tolist() == [before]
    assert public_edges() == edges


@pytest.mark.parametrize(
    ("kind", "message"),
    [("ASSOCIATED_WITH", "14 of 15 edges"), ("PRECEDES", "4 of 5 PRECEDES"), ("IS_A", "2 of 3 IS_A")],
)
def test_a_missing_edge_stops_the_switch(loaded, tmp_path, meanwhile, monkeypatch, kind, message):
    monkeypatch.setattr(online, "FEW_NODES", 0)
    meanwhile(lambda: query(f"MATCH (:_KgbuildStaged)-[r:{kind}]->() WITH r LIMIT 1 DELETE r", write=True))
    with pytest.raises(DatabaseError, match=message) as raised:
        load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert search_indexes() == {"kgbuild_names": None, "kgbuild_embedding": 3}
    assert_holds_only(*loaded)
    assert advice("nothing else writes to the database, and load again").search(str(raised.value))
    load(tmp_path / "new")
    assert_holds_only(*clinic(seed=1))


def test_a_folder_rebuilt_during_the_load_stops_the_switch(loaded, tmp_path, meanwhile):
    meanwhile(lambda: write_graph(tmp_path / "new", *clinic(seed=2), rank=2))
    with pytest.raises(DatabaseError, match=advice("rebuilt during the load. Load it again")):
        load(write_graph(tmp_path / "new", *clinic(seed=1), rank=1))
    assert_holds_only(*loaded)
    load(tmp_path / "new")
    assert_holds_only(*clinic(seed=2))


def test_a_load_gives_way_to_a_newer_one(loaded, tmp_path, meanwhile):
    meanwhile(lambda: load(write_graph(tmp_path / "second", *clinic(seed=2))))
    with pytest.raises(DatabaseError, match=advice("If you want this graph instead, load it again")):
        load(write_graph(tmp_path / "first", *clinic(seed=1)))
    assert_holds_only(*clinic(seed=2))
    load(tmp_path / "first")
    assert_holds_only(*clinic(seed=1))


def test_a_load_that_is_overtaken_while_it_writes_edges_gives_way(loaded, tmp_path, monkeypatch):
    tiles = online._tiles

    def overtaken(graph):
        monkeypatch.setattr(online, "_tiles", tiles)
        load(write_graph(tmp_path / "second", *clinic(seed=2)))
        return tiles(graph)

    monkeypatch.setattr(online, "_tiles", overtaken)
    with pytest.raises(DatabaseError, match="Another `kgbuild load`"):
        load(write_graph(tmp_path / "first", *clinic(seed=1)))
    assert_holds_only(*clinic(seed=2))


def test_a_deadlock_is_retried_and_loses_no_edge(loaded, neo4j_driver, tmp_path, monkeypatch):
    run, attempts = transactions.run, []
    with neo4j_driver.session() as session, ThreadPoolExecutor() as pool:
        rival = session.begin_transaction()
        # Neo4j ends the transaction that holds fewer locks, so the rival takes many.
        query("UNWIND range(1, 200) AS i CREATE (:Contested)", write=True)
        rival.run("MATCH (n:Contested) SET n.held = true").consume()

        def cross():
            rival.run("MATCH (load:_KgbuildLoad) SET load.held = true").consume()
            rival.rollback()

        def run_into_a_deadlock(transaction, name, **parameters):
            if name == "stage_edges":
                attempts.append(name)
            rows = run(transaction, name, **parameters)
            if name == "check_claim" and attempts == ["stage_edges"] and not rival.closed():
                pool.submit(cross)
                while query("SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'").empty:
                    pass
                transaction.run("MATCH (n:Contested) WITH n LIMIT 1 SET n.held = false").consume()
            return rows

        monkeypatch.setattr(transactions, "run", run_into_a_deadlock)
        load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert len(attempts) == 2
    assert public_edges() == clinic(seed=1)[1]


def test_the_old_graph_is_deleted_in_batches_and_edges_first(loaded, tmp_path, monkeypatch):
    run, left = transactions.LoadWriter.run, []

    def watched(self, name, **parameters):
        rows = run(self, name, **parameters)
        if name.startswith("delete"):
            left.append(tuple(run(self, "count_retired")[0]))
        return rows

    monkeypatch.setattr(transactions.LoadWriter, "run", watched)
    monkeypatch.setattr(sweeping, "DELETE_BATCH", 6)
    load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert left == [(10, 17), (10, 11), (10, 5), (10, 0), (4, 0), (0, 0)]


def test_racing_loads_on_a_fresh_database_do_not_mix(empty_database, tmp_path, monkeypatch):
    for name in query("SHOW CONSTRAINTS YIELD name")["name"]:
        query(f"DROP CONSTRAINT {name}", write=True)
    monkeypatch.setattr(online, "EDGE_BATCH", 20)
    graphs = [numbered(20, seed) for seed in range(3)]
    with ThreadPoolExecutor() as pool:
        races = [pool.submit(load, write_graph(tmp_path / str(i), *graph)) for i, graph in enumerate(graphs)]

    assert all("gave way" in str(race.exception()) for race in races if race.exception())
    winners = [edges for race, (_, edges) in zip(races, graphs, strict=True) if not race.exception()]
    assert public_edges() in winners
    assert_holds_only(graphs[0][0], public_edges())


def test_py2neo_reads_the_graph(loaded, neo4j_login):
    import py2neo

    client = py2neo.Graph(neo4j_login["NEO4J_URI"], auth=(neo4j_login["NEO4J_USERNAME"], neo4j_login["NEO4J_PASSWORD"]))
    try:
        assert client.nodes.match("PheCode", code=ALZHEIMERS).first()["name"] == "Alzheimer's disease"
        assert [row["edge"] for row in client.run(EDGES_IN_ORDER)] == loaded[1]
    finally:
        client.service.connector.close()
