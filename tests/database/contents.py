"""What a test's database holds."""

from kgbuild.database.query.runner import query
from tests.database.graphs import EDGES_IN_ORDER, PRECEDES_IN_ORDER, precedes_of


def public_edges():
    return query(EDGES_IN_ORDER)["edge"].tolist()


def public_precedes():
    return query(PRECEDES_IN_ORDER)["edge"].tolist()


def everything():
    nodes = query("MATCH (n:!_KgbuildSwitch) RETURN n ORDER BY elementId(n)")
    return nodes["n"].tolist(), query("MATCH ()-[r]->() RETURN r ORDER BY elementId(r)")["r"].tolist()


def assert_holds_only(nodes, edges):
    assert public_edges() == edges
    assert public_precedes() == precedes_of(edges)
    [(concepts, links)] = query("MATCH (b:Build) RETURN b.concepts, b.is_a + b.maps_to").to_numpy()
    expected = len(nodes) + concepts + 1, len(edges) + len(precedes_of(edges)) + links
    assert tuple(map(len, everything())) == expected


def assert_public(nodes, edges):
    assert public_edges() == edges
    assert public_precedes() == precedes_of(edges)
    assert query("MATCH (n:Entity) RETURN n ORDER BY n.code")["n"].map(lambda n: n["properties"]).tolist() == nodes
    assert query("MATCH (b:Build) RETURN b.edges AS edges")["edges"].tolist() == [len(edges)]


def search_indexes():
    """The rank of each of kgbuild's search indexes that is online."""
    found = query(
        "SHOW INDEXES YIELD name, state, options WHERE name IN ['kgbuild_names', 'kgbuild_embedding'] "
        "AND state = 'ONLINE' RETURN [name, options.indexConfig.`vector.dimensions`] AS pair"
    )
    return dict(found["pair"].tolist())
