"""Reviews on the edges in Neo4j. tests/advice/test_review_advice.py has those in the graph folder."""

from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.reviews import Review, add_reviews, review_log
from kgbuild.pipeline.review import review
from tests.advice.user import advice
from tests.database.added import BOTH
from tests.database.contents import assert_holds_only
from tests.database.graphs import ALZHEIMERS, clinic, numbered, write_graph

EDGE = BOTH + "MATCH (a)-[r:ASSOCIATED_WITH]-(b) "
HOSTILE = "'}) DETACH DELETE a // $x"


def shown():
    cypher = "MATCH ()-[r]->() WHERE r.review IS NOT NULL RETURN type(r), r.review, r.review_reason"
    return query(cypher).to_numpy().tolist()


def test_a_review_shows_at_once_and_after_each_load_until_it_is_undone(loaded, tmp_path):
    graph = tmp_path / "loaded"
    query(EDGE + "SET r.review = 'see me'", write=True)
    review(graph, ALZHEIMERS, "CCS:47", reject=HOSTILE, by="Ada")
    assert shown() == [["ASSOCIATED_WITH", "rejected", HOSTILE]]
    assert query(EDGE + "RETURN r.user_review, r.review_by").to_numpy().tolist() == [["see me", "Ada"]]
    query("MATCH (n) DETACH DELETE n", write=True)
    load(graph)
    assert shown() == [["ASSOCIATED_WITH", "rejected", HOSTILE]]
    load(write_graph(graph, *numbered(3)))
    assert shown() == [["FORMER_ASSOCIATED_WITH", "rejected", HOSTILE]]
    review(graph, ALZHEIMERS, "CCS:47", undo=True)
    assert shown() == []
    load(graph)
    assert_holds_only(*numbered(3))


def test_a_review_made_in_cypher_is_kept_and_can_be_saved(loaded, tmp_path, caplog):
    graph = Graph(write_graph(tmp_path / "new", *clinic(seed=1)))
    add_reviews(graph, [Review("CCS:47", ALZHEIMERS, "rejected", "first", "", "2020-01-01T00:00:00+00:00")])
    query(EDGE + "SET r.review = 'accepted', r.review_reason = 'second', r.review_time = datetime()", write=True)
    load(graph)
    assert shown() == [["ASSOCIATED_WITH", "accepted", "second"]]
    assert advice("in Neo4j but not in the graph folder...--sync` saves them").search(caplog.text)
    assert review(graph, sync=True)["reason"].tolist() == ["second"]

    query(EDGE + "SET r.review_reason = 'third'", write=True)
    review(graph, ALZHEIMERS, "CCS:47", reject="fourth")
    assert [each.reason for each in review_log(graph)] == ["first", "second", "third", "fourth"]
    query(EDGE + "SET r.review_reason = 'older', r.review_time = '2021-01-01T00:00:00Z'", write=True)
    caplog.clear()
    load(graph)
    assert (shown(), caplog.text) == ([["ASSOCIATED_WITH", "rejected", "fourth"]], "")


def test_a_review_leaves_another_graph_in_neo4j_alone(loaded, tmp_path):
    review(write_graph(tmp_path / "new", *clinic(seed=1), created="earlier"), ALZHEIMERS, "CCS:47", accept="yes")
    assert shown() == []
