"""The sentences that `build` and `pair` print about the kinds of evidence."""

import shutil

import pandas as pd
import pytest

from kgbuild.cli.graph_summary import evidence_lines
from kgbuild.cli.pair_tables import pair_lines
from kgbuild.cli.query import reading_notes
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import NODE_SCHEMA
from tests.database.graphs import OLD_GRAPH, clinic

KINDS = {"method": "calibrated", "evidence": {"observed": 1200, "inferred": 3}}


def test_the_summary_counts_each_kind_and_says_what_was_checked():
    check = {"observed": {"checked": 1000, "false_share": 0.0123}, "inferred": {"checked": 0, "false_share": None}}
    more = {"direct_edges": 0, "precedes": 7, "strata": {"columns": ["sex", "age"], "strata": 22}, "held_out": check}
    assert list(evidence_lines(KINDS | more)) == [
        "Edges: 1,200 observed and 3 inferred; 0 direct; 7 with an order in time (PRECEDES).",
        "Adjusted for sex, age (22 strata).",
        "Estimated false share in held-out patients: 1.2% of observed edges (1,000 checked); "
        "too few inferred edges to check.",
    ]
    counts, adjusted, checked = evidence_lines(KINDS | dict.fromkeys(more))
    assert counts == "Edges: 1,200 observed and 3 inferred."
    assert (adjusted.split(":")[0], checked.split(":")[0]) == ("Not adjusted", "Not checked on held-out patients")
    assert list(evidence_lines({"evidence": None})) == []


@pytest.mark.parametrize(
    ("kinds", "about"),
    [
        (["observed", None], "the pair's own count."),
        (["inferred", "inferred"], "the low-rank model's estimate, not the pair's own count."),
        (["inferred", None], "the pair's own count; for an inferred edge, about the low-rank model's estimate."),
    ],
)
def test_pair_shows_every_column_and_says_what_is_tested(kinds, about):
    scores = pd.DataFrame(clinic()[1][:2]).assign(evidence=kinds, is_edge=True, ci_low=-0.12345, ci_high=1.2345)
    *lines, last = pair_lines(scores, KINDS)
    assert last == f"The p-value and the interval are about {about}"
    assert {word for line in lines if line.startswith("source ") for word in line.split()} == set(scores.columns)
    assert max(map(len, lines)) <= 100


def test_pair_says_why_an_interval_above_zero_is_no_edge():
    scores = pd.DataFrame(clinic()[1][:1]).assign(ci_high=2.0)
    for is_edge, low, said in ((False, 0.1, True), (False, -0.1, False), (True, 0.1, False)):
        lines = pair_lines(scores.assign(is_edge=is_edge, ci_low=low), KINDS)
        assert any("does not make an edge" in line for line in lines) == said


def test_pair_takes_and_shows_names(cli, tmp_path):
    folder = shutil.copytree(OLD_GRAPH, tmp_path / "graph")
    nodes = pd.read_parquet(folder / "nodes.parquet")
    names = {"X:b0": "Sepsis", "X:b2": "X:b1", "X:a2": "Twin", "X:a3": "twin"}
    nodes.assign(name=nodes["code"].replace(names)).to_parquet(folder / "nodes.parquet", schema=NODE_SCHEMA)
    key, first, *_ = cli("pair", folder, " sepsis", "X:b1").stdout.split("\n\n")
    assert key.splitlines()[2:] == ["X:b0  Sepsis"]
    assert first.splitlines()[2].split()[:2] == ["X:b0", "X:b1"]
    assert "2 codes are named 'twin': 'X:a2', 'X:a3'" in cli("pair", folder, "twin", "X:b1").stderr


@pytest.mark.parametrize(
    ("name", "columns", "notes"),
    [
        ("neighbours", {"evidence": ["observed", "observed"], "direct": [True, None]}, []),
        (
            "neighbours",
            {"evidence": ["observed", "inferred"], "direct": [None, False]},
            ["An inferred", "Where `direct`"],
        ),
        ("neighbours", {"evidence": [None], "direct": [None]}, []),
        (
            "explain",
            {"evidence": ["observed"], "other_evidence": ["inferred"]},
            ["`direct`, `evidence`", "An inferred"],
        ),
        ("explain", {"evidence": []}, []),
        ("search", {"name": ["inferred"]}, []),
    ],
)
def test_a_querys_table_has_notes_only_on_what_it_shows(name, columns, notes):
    assert [" ".join(note.split()[:2]) for note in reading_notes(name, pd.DataFrame(columns))] == notes


def test_pair_on_graphs_without_kinds(cli):
    printed = cli("pair", OLD_GRAPH, "X:b0", "X:b1").stdout
    assert "evidence" not in printed
    assert "The p-value is about the low-rank model's estimate. The interval is from the pair's own count" in printed
    knit = Graph(OLD_GRAPH.with_name("knit_graph"))
    *_, last = pair_lines(knit.score([("X:b0", "X:b1")]), knit.manifest)
    assert last == "The p-value and the interval are about the low-rank model's estimate."
