"""The sentences that `build` and `pair` print about the kinds of evidence."""

import pandas as pd
import pytest

from kgbuild.cli.graph_summary import evidence_lines
from kgbuild.cli.pair_tables import pair_lines, with_nodes
from kgbuild.graph.graph_folder import Graph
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
def test_pair_says_what_is_tested(kinds, about):
    scores = pd.DataFrame(clinic()[1][:2]).assign(evidence=kinds, is_edge=True, ci_low=-0.12345, ci_high=1.2345)
    *_, last = pair_lines(with_nodes(scores, pd.DataFrame(clinic()[0])), KINDS)
    assert last == f"The p-value and the interval are about {about}"


def test_pair_on_graphs_without_kinds(cli):
    printed = cli("pair", OLD_GRAPH, "X:b0", "X:b1").stdout
    assert "evidence" not in printed
    assert "The p-value is about the low-rank model's estimate. The interval is from the pair's own count" in printed
    knit = Graph(OLD_GRAPH.with_name("knit_graph"))
    *_, last = pair_lines(with_nodes(knit.score([("X:b0", "X:b1")]), knit.nodes), knit.manifest)
    assert last == "The p-value and the interval are about the low-rank model's estimate."
