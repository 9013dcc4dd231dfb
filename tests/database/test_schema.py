import pytest

from kgbuild.database.load import online
from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from tests.advice.user import advice
from tests.database.contents import assert_holds_only, assert_public, search_indexes
from tests.database.graphs import ALZHEIMERS, clinic, write_graph

THEIRS = "SHOW INDEXES YIELD id, name WHERE name STARTS WITH 'mine' RETURN id, name ORDER BY name"


@pytest.fixture
def their_schema(loaded):
    """Drops the indexes and constraints named mine*, afterwards."""
    yield
    for kind, plural in (("CONSTRAINT", "CONSTRAINTS"), ("INDEX", "INDEXES")):
        for name in query(f"SHOW {plural} YIELD name WHERE name STARTS WITH 'mine'")["name"]:
            query(f"DROP {kind} {name}", write=True)


def of_rank(rank):
    nodes, edges = clinic()
    return [node | {"embedding": [1.0 + place] * rank} for place, node in enumerate(nodes)], edges


def test_the_indexes_follow_the_graph(empty_database, tmp_path, caplog):
    for rank in (2, 0, 4097, 5):
        load(write_graph(tmp_path, *of_rank(rank)))
        assert search_indexes() == {"kgbuild_names": None} | ({"kgbuild_embedding": rank} if rank in (2, 5) else {})
        found = query("CALL db.index.fulltext.queryNodes('kgbuild_names', 'alzheimer*') YIELD node RETURN node.code")
        assert found["node.code"].tolist() == [ALZHEIMERS]
    assert "cannot index embeddings of rank 4097" in caplog.text
    assert advice("cannot index embeddings...Build with --rank").search(caplog.text)


@pytest.mark.parametrize(("few", "during"), [(0, False), (7, True)])
def test_only_a_small_graph_is_indexed_within_the_switch(loaded, tmp_path, monkeypatch, few, during):
    publish, seen = online._publish, []

    def watched(*arguments):
        seen.append("kgbuild_embedding" in search_indexes())
        return publish(*arguments)

    monkeypatch.setattr(online, "_publish", watched)
    monkeypatch.setattr(online, "FEW_NODES", few)
    nodes, edges = clinic(seed=1)
    load(write_graph(tmp_path / "new", nodes, edges))
    assert seen == [during]
    nearest = "CALL db.index.vector.queryNodes('kgbuild_embedding', 20, $v) YIELD node RETURN node.embedding AS found"
    found = query(nearest, {"v": nodes[0]["embedding"]})["found"].tolist()
    assert (found[0], len(found)) == (nodes[0]["embedding"], len(nodes))


def test_only_what_community_has_is_used(loaded):
    constraints = query("SHOW CONSTRAINTS YIELD type")["type"]
    assert [kind.endswith("UNIQUENESS") for kind in constraints] == [True] * 2
    assert set(query("SHOW DATABASES YIELD name")["name"]) == {"neo4j", "system"}


def test_the_users_indexes_and_constraints_are_kept(their_schema, tmp_path, caplog):
    query("DROP INDEX kgbuild_embedding", write=True)
    for statement in (
        "CREATE VECTOR INDEX mine_vectors FOR (n:Entity) ON n.embedding "
        "OPTIONS {indexConfig: {`vector.dimensions`: 9, `vector.similarity_function`: 'euclidean'}}",
        "CREATE INDEX mine_names FOR (n:Entity) ON n.name",
        "CREATE CONSTRAINT mine_ids FOR (n:Patient) REQUIRE n.id IS UNIQUE",
    ):
        query(statement, write=True)
    before = query(THEIRS)
    load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert query(THEIRS).equals(before)
    assert_holds_only(*clinic(seed=1))
    assert "your index mine_vectors is in its place" in caplog.text


def test_the_users_index_or_nodes_may_stand_in_the_way_of_a_constraint(their_schema, tmp_path, caplog):
    query("DROP CONSTRAINT kgbuild_entity_code", write=True)
    query("CREATE INDEX mine FOR (n:Entity) ON n.code", write=True)
    query("DROP CONSTRAINT kgbuild_concept_code", write=True)
    query("CREATE (:Concept {code: 'twice'}), (:Concept {code: 'twice'})", write=True)
    load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert_public(*clinic(seed=1))
    assert ":Entity(code), as an index of yours is in its place" in caplog.text
    assert ":Concept(code), as some nodes of yours have the same code" in caplog.text
    assert (query(THEIRS)["name"].tolist(), len(query("MATCH (c:Concept {code: 'twice'}) RETURN c"))) == (["mine"], 2)


AS_RELEASED = (
    "DROP INDEX kgbuild_names",
    "DROP INDEX kgbuild_embedding",
    "CREATE CONSTRAINT kgbuild_load FOR (load:_KgbuildLoad) REQUIRE load.only IS UNIQUE",
    "CREATE CONSTRAINT kgbuild_staged_code FOR (node:_KgbuildStaged) REQUIRE node.code IS UNIQUE",
    "MATCH (n:_KgbuildSwitch|Concept) DETACH DELETE n",
    "MATCH ()-[r:IS_A]->() DELETE r",
    "MATCH (n:Entity|Build) SET n._kgbuild = true",
    "MATCH (a:CCS), (b:Lab) CREATE (a)-[:KNOWN {relation: 'related', category: 'c', source: 'f', _kgbuild: true}]->(b)",
    "MATCH (b:Build) REMOVE b.loaded_keys, b.concepts, b.is_a, b.maps_to SET b.known_pairs = 1, b.since_dropped = 1",
    "MATCH (b:Build) SET b._kgbuild_keys = keys(b) + '_kgbuild_keys'",
    # What a killed load left.
    "MATCH (b:Build) CREATE (old:_KgbuildRetired) SET old = properties(b)",
    "CREATE (:_KgbuildStaged {code: 'X:1', domain: 'Other', _kgbuild: true}), (:_KgbuildLoad {only: true, id: 'dead'})",
)


def test_a_database_of_an_earlier_version_is_replaced_and_no_bookkeeping_but_the_marker_is_left(loaded, tmp_path):
    for statement in AS_RELEASED:
        query(statement, write=True)
    assert_public(*loaded)
    load(write_graph(tmp_path / "new", *clinic(seed=1)))
    assert_holds_only(*clinic(seed=1))
    assert len(search_indexes()) == 2
    keys = query("MATCH (n) OPTIONAL MATCH (n)-[r]->() UNWIND keys(n) + coalesce(keys(r), []) AS key RETURN key")["key"]
    assert not [key for key in keys if key.startswith("_") or key == "since_dropped"]
    assert [label for label in query("CALL db.labels()")["label"] if label.startswith("_")] == ["_KgbuildSwitch"]
