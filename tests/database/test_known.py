import json

import pytest

import kgbuild
from kgbuild.database.load import online
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError, InputError
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, AWKWARD_NAME, LONELY, clinic, write_graph
from tests.database.town import best_first
from tests.samples import grouped_rows, write_rows

HEADER = ("code1", "code2", "relation", "category")
KNOWN = "MATCH (a)-[k:KNOWN]->(b) RETURN a.code, b.code, k.relation, k.category, k.source ORDER BY a.code, k.relation"
LOADED = [
    ["CCS:47", ALZHEIMERS, "related", AWKWARD_NAME, "pairs.csv"],
    [LONELY, ALZHEIMERS, "similar", "PheCode-PheCode", "pairs.csv"],
]


def known():
    return query(KNOWN).to_numpy().tolist()


@pytest.fixture
def with_pairs(empty_database, tmp_path):
    """The folder and the pairs file that Neo4j now holds."""
    rows = [
        (ALZHEIMERS, "CCS:47", "related", AWKWARD_NAME),
        (ALZHEIMERS, "phecode:8.5", "similar", ""),
        (LONELY, ALZHEIMERS, "similar", ""),
        (LONELY, "CCS:999", "related", ""),
    ]
    folder, pairs = write_graph(tmp_path / "graph", *clinic()), write_rows(tmp_path / "pairs.csv", rows, HEADER)
    assert load(folder, pairs=pairs).known_pairs == 2
    return folder, pairs


def test_known_pairs_come_and_go_with_their_graph(with_pairs, monkeypatch):
    folder, pairs = with_pairs
    assert known() == LOADED
    monkeypatch.setattr(online, "EDGE_BATCH", 1)
    load(folder, pairs=pairs)
    assert known() == LOADED
    load(folder)
    assert known() == []
    assert query("MATCH (n:!_KgbuildSwitch&!Concept) RETURN count(n) AS n")["n"][0] == len(clinic()[0]) + 1
    for name in ("recall", "missed", "novel"):
        with pytest.raises(InputError, match=advice("has no known pairs. Load it with")):
            query(name)
    load(folder, pairs=pairs)
    assert query("recall")["pairs"].tolist() == [1, 1, 1, 1]


def test_the_users_known_pairs_and_notes_outlast_those_that_were_loaded(with_pairs):
    folder, pairs = with_pairs
    theirs = "SET k.checked = true CREATE (a)-[:KNOWN {relation: 'similar', category: 'x', source: 'mine'}]->(b)"
    query(f"MATCH (a)-[k:KNOWN {{relation: 'similar'}}]->(b) {theirs}", write=True)
    mine = [LONELY, ALZHEIMERS, "similar", "x", "mine"]
    checked = "MATCH ()-[k {checked: true}]->() RETURN type(k), k.category, k.source"
    load(folder)
    assert known() == [mine]
    assert query(checked).to_numpy().tolist() == [["FORMER_KNOWN", "PheCode-PheCode", None]]
    load(folder, pairs=pairs)
    assert sorted(known()) == sorted([*LOADED, mine])
    assert query(checked).to_numpy().tolist() == [["KNOWN", "PheCode-PheCode", "pairs.csv"]]


def test_a_bad_file_or_a_lost_pair_leaves_the_old_pairs(with_pairs, tmp_path, monkeypatch):
    folder, pairs = with_pairs
    with pytest.raises(InputError, match="unknown relation"):
        load(folder, pairs=write_rows(tmp_path / "bad.csv", [(LONELY, ALZHEIMERS, "treats", "")], HEADER))
    stage = online._stage

    def lose_one(*arguments):
        stage(*arguments)
        assert query("recall")["pairs"].tolist() == [1, 1, 1, 1], "staged pairs must not show"
        query("MATCH (:_KgbuildStaged)-[k:KNOWN]->() WITH k LIMIT 1 DELETE k", write=True)

    monkeypatch.setattr(online, "_stage", lose_one)
    with pytest.raises(DatabaseError, match="1 of 2 known pairs"):
        load(folder, pairs=pairs)
    assert known() == LOADED


def test_cypher_and_python_agree(empty_database, cli, neo4j_env, tmp_path):
    graph = kgbuild.build(write_rows(tmp_path / "events.csv", grouped_rows()), tmp_path / "graph")
    rows = [("X:a1", "X:a0", "similar", ""), ("X:a0", "X:b0", "similar", ""), ("X:b2", "X:b3", "similar", "")]
    rows += [("X:a0", "X:a1", "related", "x"), ("X:c0", "X:b1", "related", "y"), ("X:c0", "X:c1", "related", "y")]
    pairs = write_rows(tmp_path / "pairs.csv", rows, HEADER)
    assert "with 6 known pairs" in cli("load", graph.path, "--pairs", pairs, env=neo4j_env).stdout
    result = kgbuild.validate(graph, pairs)

    power = result.table.query("score == 'z_score'")[["relation", "category", "pairs", "power"]]
    recall = json.loads(cli("query", "recall", "--format", "json", env=neo4j_env).stdout)
    assert [
        [row[key] for key in ("relation", "category", "pairs", "recall")] for row in recall
    ] == power.values.tolist()
    assert power["power"].tolist() == [2 / 3, 2 / 3, 1, 1 / 2, 2 / 3]

    def ends(frame):
        return list(zip(frame["source"], frame["target"], strict=True))

    assert sorted(ends(query("missed"))) == sorted(ends(result.missed)) == [("X:a0", "X:b0"), ("X:b1", "X:c0")]
    assert ends(query("missed", {"code": "X:c0"})) == [("X:b1", "X:c0")]
    listed = ends(result.scores.query("known"))
    novel = [pair for pair in ends(best_first(graph.edges)) if pair not in listed]
    assert ends(query("novel")) == novel
    assert ends(query("novel", {"code": "X:a2", "limit": 2})) == [pair for pair in novel if "X:a2" in pair][:2]
