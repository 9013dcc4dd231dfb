"""Reviews in the graph folder. tests/database/test_edge_reviews.py has those in Neo4j."""

import json
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import kgbuild
from kgbuild.graph.reviews import Review, add_reviews, read_reviews, review_log
from tests.neo4j_fixtures import home_env
from tests.samples import grouped_rows, write_rows

EDGE = ("graph", "X:a1", "X:a0")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reviewed")
    names = write_rows(folder / "names.csv", [("X:a0", "Pneumonia"), ("X:a1", "Cough")], ("code", "name"))
    kgbuild.build(write_rows(folder / "events.csv", grouped_rows()), folder / "graph", dictionary=names)
    return folder


@pytest.fixture
def graph(user, built, tmp_path, monkeypatch):
    for name, value in home_env(tmp_path / "no server").items():
        monkeypatch.setenv(name, value)
    shutil.copytree(built, tmp_path, dirs_exist_ok=True)
    return kgbuild.Graph("graph")


def listed(user, *words):
    rows = json.loads(user.runs("review", *words, "--format", "json").printed)
    return [(row["source"], row["target"], row["verdict"], row["reason"]) for row in rows]


def test_a_verdict_is_recorded_changed_and_undone(user, graph):
    assert "has no reviews" in user.runs("review", "graph").told
    assert (
        "next loaded" in user.runs("review", "graph", "cough", "pnuemonia", "--accept", "=a\nsign", "--by", "Ada").told
    )
    assert listed(user, "graph") == [("X:a0", "X:a1", "accepted", "=a sign")]
    assert '"\'=a sign"' in Path("graph/reviews.csv").read_text()
    user.runs("review", *EDGE, "--reject", "no")
    assert listed(user, "graph") == [("X:a0", "X:a1", "rejected", "no")]
    user.runs("review", *EDGE, "--undo")
    assert listed(user, "graph") == []
    assert [row[2] for row in listed(user, *EDGE)] == ["accepted", "rejected", "undone"]
    assert "no verdict to undo" in user.tries("review", *EDGE, "--undo").told
    assert not Path("no server").exists()


def test_what_is_no_review_of_an_edge(user, graph):
    user.advises("Give only one of --accept, --reject and --undo", "review", *EDGE, "--accept", "a", "--undo")
    user.advises("Give both of its ends after the graph folder", "review", *EDGE[:2], "--accept", "a")
    assert "must be some text" in user.tries("review", *EDGE, "--accept", " ").told
    assert "joins a code to itself" in user.tries("review", "graph", "X:a1", "cough", "--accept", "a").told
    user.advises("no edge to review...`kgbuild pair` shows", "review", "graph", "X:a0", "X:b0", "--accept", "a")
    user.runs("pair", "graph", "X:a0", "X:b0")
    assert read_reviews(graph).empty
    user.runs("review", *EDGE, "--accept", "a")


def test_a_rebuild_keeps_and_shows_the_reviews(user, graph):
    user.runs("review", *EDGE, "--accept", "yes")
    user.runs("review", "graph", "X:b0", "X:b1", "--reject", "no")
    write_rows(Path("events.csv"), [row for row in grouped_rows() if row[2] != "X:b0"])
    printed = user.runs("build", "events.csv", "--out", "graph").printed
    assert "Reviews: 1 accepted and 1 rejected. 1 of those pairs are not edges of this graph." in printed
    assert read_reviews(kgbuild.Graph("graph"))["is_edge"].tolist() == [True, False]
    assert kgbuild.validate("graph", reviews=True).rejected["is_edge"].tolist() == [False]
    user.runs("review", "graph", "X:b0", "X:b1", "--undo")
    assert len(listed(user, "graph")) == 1


def test_validate_takes_accepted_pairs_as_known_and_lists_the_rejected(user, graph):
    user.advises("has no reviews. Add some with `kgbuild review`", "validate", "graph", "--reviews")
    user.runs("review", "graph", "X:b0", "X:b1", "--reject", "an artefact")
    assert "an artefact" in user.runs("validate", "graph", "--reviews").printed
    user.runs("review", *EDGE, "--accept", "yes")
    pairs = write_rows(Path("pairs.csv"), [("X:b1", "X:b0", "similar")], ("code1", "code2", "relation"))
    result = kgbuild.validate(graph, pairs, reviews=True)
    known = result.scores.query("known")[["category", "source", "target"]].to_numpy().tolist()
    assert known == [["accepted", "X:a0", "X:a1"], ["Other-Other", "X:b0", "X:b1"]]
    assert result.rejected[["source", "is_edge", "is_known"]].to_numpy().tolist() == [["X:b0", True, True]]


def test_a_file_that_was_edited_by_hand(user, graph):
    edited = "\ufeffSource;Target;Verdict;Reason;Ward\r\nX:a1;X:a0;{};café;7\r\n;;;;\r\n"
    user.saves("graph/reviews.csv", edited.format("maybe"))
    assert "line 2" in user.advises("a review needs two different codes...Correct the row", "review", "graph").told
    saved = user.saves("graph/reviews.csv", edited.format(" Rejected")).read_bytes()
    user.runs("review", "graph", "X:b0", "X:b1", "--accept", "yes")
    assert listed(user, "graph") == [("X:a0", "X:a1", "rejected", "café"), ("X:b0", "X:b1", "accepted", "yes")]
    assert [file.read_bytes() for file in Path("graph").glob("reviews-*.csv")] == [saved]
    for empty in ("", "source,target,verdict\n"):
        user.saves("graph/reviews.csv", empty)
        assert listed(user, "graph") == []


TEXTS = st.sampled_from(["NA", "null", "\\N", "'=1", "0.10", "#x"]) | st.text("a;,|\t\n\"'\\=é\0 ") | st.text()


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(reason=TEXTS, by=TEXTS)
def test_any_text_is_read_back(graph, reason, by):
    Path("graph/reviews.csv").unlink(missing_ok=True)
    reviews = [Review.of("250.20", "X:a", verdict, reason, by, "") for verdict in ("accepted", "rejected")]
    for review in reviews:
        add_reviews(graph, [review])
    assert review_log(graph) == reviews
    assert not list(Path("graph").glob("reviews-*"))
