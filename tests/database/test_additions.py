"""What users add to the graph survives a load. test_online_kills.py kills such loads."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from kgbuild.database.load import sweeping
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError
from tests.advice.user import advice
from tests.database.added import BOTH, add_everything, additions, remove_everything, strengths
from tests.database.contents import assert_holds_only, everything
from tests.database.graphs import ALZHEIMERS, NAMES, OLD_GRAPH, clinic, numbered, random_graph, write_graph


def rows(cypher):
    return query(cypher).to_numpy().tolist()


def await_blocked(future):
    """A wait within a commit has no status, and shows only as a second transaction that does not end."""
    waiting = (
        "SHOW TRANSACTIONS YIELD status, elapsedTime "
        "WHERE status STARTS WITH 'Blocked' OR elapsedTime.milliseconds > 700 "
        "RETURN count(*) > 1 OR any(each IN collect(status) WHERE each STARTS WITH 'Blocked') AS found"
    )
    while not future.done() and not query(waiting)["found"][0]:
        time.sleep(0.02)


def test_additions_stay_leave_with_their_code_and_come_back(loaded, tmp_path, caplog):
    caplog.set_level("INFO", "kgbuild")
    add_everything()
    before = additions()
    assert list(map(len, before)) == [7, 15]
    load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert additions() == before
    assert strengths() == [edge["pmi"] for edge in clinic(seed=1)[1]]
    assert "labels or properties on 4 node(s), properties on 8 edge(s), 7 relationship(s)" in caplog.text
    assert "no longer" not in caplog.text

    for _ in range(2):
        caplog.clear()
        load(write_graph(tmp_path / "other", *numbered(3)))
        assert list(map(len, additions())) == [7, 15]
        assert rows("MATCH (n:Entity|PheCode|CCS|Concept) WHERE NOT n.code STARTS WITH 'My:' RETURN count(n)") == [[3]]
        assert rows("MATCH ()-[r:ASSOCIATED_WITH|PRECEDES|IS_A]->() RETURN count(r.my_note)") == [[0]]
        assert rows("MATCH (n:FormerCode:Mine) RETURN n.code, n.patients ORDER BY n.code DESC")[0] == [ALZHEIMERS, None]
        assert "7 code(s) with additions of yours are no longer in the graph, such as '250.20'" in caplog.text
        assert "8 edge(s) with additions of yours are no longer in the graph" in caplog.text

    load(tmp_path / "loaded")
    assert additions() == before
    remove_everything()
    assert_holds_only(*loaded)


def test_an_edge_can_leave_alone_and_a_code_can_become_a_class(loaded, tmp_path, caplog):
    query(BOTH + "MATCH (a)-[r:ASSOCIATED_WITH]-(b) SET r.note = 1", write=True)
    query("MATCH (n:Entity {code: 'PheCode:290.1'}) SET n.note = 2", write=True)
    nodes, edges = random_graph({code: name for code, name in NAMES.items() if code != "PheCode:290.1"}, 1)
    edges = [edge for edge in edges if (edge["source"], edge["target"]) != ("CCS:47", ALZHEIMERS)]
    load(write_graph(tmp_path / "new", nodes, edges))
    noted = "MATCH (:Entity)-[r {note: 1}]->(:Entity) RETURN type(r), r.pmi IS NULL"
    assert rows(noted) == [["FORMER_ASSOCIATED_WITH", True]]
    assert rows("MATCH (n {note: 2}) RETURN labels(n), n.patients") == [[["Concept"], None]]
    assert f"such as 'CCS:47 to {ALZHEIMERS}'" in caplog.text
    assert "still in its ontology, such as 'PheCode:290.1'" in caplog.text
    load(tmp_path / "loaded")
    assert rows(noted) == [["ASSOCIATED_WITH", False]]
    assert rows("MATCH (n:Entity {note: 2}) RETURN n.code, n.vocabulary") == [["PheCode:290.1", None]]
    assert not rows("MATCH ()-[r:FORMER_ASSOCIATED_WITH]->() RETURN r")


def test_a_name_that_the_new_graph_uses_gives_way(empty_database, tmp_path, caplog):
    query("CREATE (:Entity {code: 'Lab:0001', name: 'mine', note: 1})-[:HAS]->(:Gene)", write=True)
    load(OLD_GRAPH)
    query("MATCH ()-[r:ASSOCIATED_WITH]->() SET r.evidence = 'a trial'", write=True)
    load(OLD_GRAPH)
    assert rows("MATCH ()-[r:ASSOCIATED_WITH]->() RETURN r.evidence, count(*)") == [["a trial", 18]]
    [ends] = rows("MATCH (a)-[:ASSOCIATED_WITH]->(b) RETURN a.code, b.code LIMIT 1")
    load(write_graph(tmp_path, *random_graph(dict.fromkeys(sorted([*ends, "Lab:0001"]), "loaded"), 0)))
    assert rows("MATCH ()-[r:ASSOCIATED_WITH {user_evidence: 'a trial'}]->() RETURN r.evidence <> 'a trial'") == [
        [True]
    ]
    assert rows("MATCH (n:Entity:Lab)-[:HAS]->(:Gene) RETURN n.name, n.user_name, n.note") == [["loaded", "mine", 1]]
    assert "Your property 'evidence' is now 'user_evidence'" in caplog.text


def test_a_code_with_no_numbers_is_not_taken_for_the_users(empty_database, tmp_path):
    nodes, edges = numbered(3)
    bare = [node | {"patients": None, "events": None, "embedding": [0.0] * 3} for node in nodes]
    load(write_graph(tmp_path / "bare", bare, edges))
    load(write_graph(tmp_path / "new", *numbered(2)))
    assert_holds_only(*numbered(2))


def test_copies_that_cannot_be_told_from_the_originals_are_refused(loaded, tmp_path):
    copy = "CREATE (a)-[c:ASSOCIATED_WITH]->(b), (n:Entity) SET c = properties(r), n = a {.*, code: 'copy'}"
    query(BOTH + "MATCH (a)-[r:ASSOCIATED_WITH]-(b) " + copy, write=True)
    before = everything()
    with pytest.raises(DatabaseError, match=advice("Give your copies a label or type of your own")) as raised:
        load(tmp_path / "loaded")
    assert "1 more :Entity node(s) and 1 more ASSOCIATED_WITH" in str(raised.value)
    assert everything() == before
    query("MATCH (n:Entity {code: 'copy'}) REMOVE n:Entity SET n:Copy", write=True)
    query(
        BOTH + "MATCH (a)-[r:ASSOCIATED_WITH]->(b) CREATE (a)-[c:COPY]->(b) SET c = properties(r) DELETE r", write=True
    )
    load(tmp_path / "loaded")
    assert rows("RETURN COUNT { (:Copy) }, COUNT { (:Entity)-[:COPY]->(:Entity) }") == [[1, 1]]


def test_what_is_written_while_the_new_graph_is_staged_is_kept(loaded, tmp_path, meanwhile):
    before = []
    meanwhile(lambda: (add_everything(), before.extend(additions())))
    load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert additions() == before


def test_a_write_that_the_switch_holds_up_is_kept(loaded, neo4j_driver, tmp_path, meanwhile, caplog):
    # Not by the index on the code, which would have it wait until it can find the new node.
    edge = """MATCH (a:PheCode {name: "Alzheimer's disease"})-[r:ASSOCIATED_WITH]-(b:CCS) """
    query(edge + "SET a.tags = ['x'], a.gone = 1, a.both = 1, a.after = 1, r.votes = 1", write=True)
    late = "SET a:Late, a.tags = a.tags + 'y', a.gone = null, a.both = 2, r.votes = r.votes + 1 CREATE (a)-[:LATE]->(b)"
    with ThreadPoolExecutor() as pool:

        def write():
            await_blocked(pool.submit(neo4j_driver.execute_query, edge + late))

        meanwhile(write, after="_switch")
        meanwhile(lambda: query(BOTH + "SET a.both = 3, a.after = 3", write=True), after="_publish")
        load(write_graph(tmp_path / "new", *clinic(seed=1)))
    found = "MATCH (a:Entity:Late)-[:LATE]->(b:Entity)-[r:ASSOCIATED_WITH]->(a) "
    values = "RETURN a.tags, a.gone, a.both, a.earlier_both, a.after, r.votes, COUNT { (:_KgbuildRetired) }"
    assert rows(found + values) == [[["x", "y"], None, 3, 2, 3, 2, 0]]
    assert "The old one's is in 'earlier_both'" in caplog.text


@pytest.mark.parametrize(
    ("write", "found"),
    [
        (
            "(:_KgbuildRetired {code: 'CCS:47'})-[x {count: $count}]->()",
            "(:CCS)-[:ASSOCIATED_WITH {note: 1}]->(:Entity)",
        ),
        ("(x:_KgbuildRetired {code: 'CCS:47'})", "(:Entity:CCS {note: 1})"),
    ],
    ids=["edge", "node"],
)
def test_a_write_that_is_uncommitted_when_the_old_graph_is_deleted_is_kept(
    loaded, neo4j_driver, tmp_path, monkeypatch, meanwhile, write, found
):
    monkeypatch.setattr(sweeping, "PATIENCE_SECONDS", 0)
    count = next(edge["count"] for edge in loaded[1] if edge["source"] == "CCS:47")
    with neo4j_driver.session() as session, ThreadPoolExecutor() as pool:
        theirs = session.begin_transaction()
        meanwhile(lambda: theirs.run(f"MATCH {write} SET x.note = 1", count=count).consume(), after="_publish")
        loading = pool.submit(load, write_graph(tmp_path / "new", *clinic(seed=1)))
        await_blocked(loading)
        theirs.commit()
        loading.result()
    assert rows(f"RETURN COUNT {{ {found} }}, COUNT {{ (:_KgbuildRetired) }}") == [[1, 0]]


def test_the_users_constraints_hold_while_their_values_move(loaded, tmp_path):
    constraints = {"node": "(x:Mine) REQUIRE x.my_when", "edge": "()-[x:MY_CITES]-() REQUIRE x.my_page"}
    constraints["note"] = "()-[x:IS_A]-() REQUIRE x.my_note"
    try:
        for name, what in constraints.items():
            query(f"CREATE CONSTRAINT mine_{name} FOR {what} IS UNIQUE", write=True)
        add_everything()
        before = additions()
        load(write_graph(tmp_path / "new", *clinic(seed=1)))
        assert additions() == before
    finally:
        for name in constraints:
            query(f"DROP CONSTRAINT mine_{name} IF EXISTS", write=True)
