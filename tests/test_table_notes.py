"""The names and notes that help a person to read the tables of `pair` and `query`."""

import json
import shutil

import pandas as pd
import pytest

import kgbuild
from kgbuild.cli.pair_tables import pair_lines, with_nodes
from kgbuild.cli.query import reading_notes
from kgbuild.graph.graph_format import NODE_SCHEMA
from tests.advice.user import advice
from tests.database.graphs import OLD_GRAPH, clinic

KINDS = {"method": "calibrated", "evidence": {"observed": 1200, "inferred": 3}}
RECORDS = [(each, 0, code) for each in range(12) for code in ("PheCode:111.1", "PheCode:111.2", "PheCode:111.3", "x")]


def test_pair_says_why_an_interval_above_zero_is_no_edge():
    scores = with_nodes(pd.DataFrame(clinic()[1][:1]), pd.DataFrame(clinic()[0])).assign(ci_high=2.0)
    for is_edge, low, said in ((False, 0.1, True), (False, -0.1, False), (True, 0.1, False)):
        lines = pair_lines(scores.assign(is_edge=is_edge, ci_low=low), KINDS)
        assert any("does not make an edge" in line for line in lines) == said


def test_pair_takes_and_shows_names(cli, tmp_path):
    folder = shutil.copytree(OLD_GRAPH, tmp_path / "graph")
    nodes = pd.read_parquet(folder / "nodes.parquet")
    names = {"X:b0": "Sepsis", "X:b2": "X:b1", "X:a2": "Twin", "X:a3": "twin"}
    nodes.assign(name=nodes["code"].replace(names)).to_parquet(folder / "nodes.parquet", schema=NODE_SCHEMA)
    assert cli("pair", folder, " sepsis", "X:b1").stdout.startswith("X:b0 (Sepsis) and X:b1\n")
    refusal = cli("pair", folder, "twin", "X:b1").stderr
    assert advice("codes are named ... Give the code that you mean").search(refusal)
    assert "X:a2 (Twin)" in refusal
    assert "X:a3 (twin)" in cli("pair", folder, "X:a3", "X:b1").stdout


def test_a_pair_in_words_has_its_own_numbers():
    nodes, edges = clinic()
    numbers = {"patients": 7, "count": 30, "expected": 12.5, "source_first": 0.25, "direct": True, "is_edge": True}
    scores = with_nodes(pd.DataFrame(edges[-1:]).assign(**numbers, ci_low=0.1, ci_high=2.0), pd.DataFrame(nodes))
    text = "\n".join(pair_lines(scores, KINDS, 0.9))
    for said in (
        "PheCode:290.11 (Alzheimer's disease) and RXNORM:135447 (donepezil)",
        "observed and direct",
        "7 have both in one window, 15 have the first, 16 the second",
        "30 pairs of records in one window, 12.5 expected",
        "90% interval 0.1 to 2",
        "donepezil first in 75%",
    ):
        assert said in text


def test_a_class_is_paired_member_by_member(user):
    graph = kgbuild.build(pd.DataFrame(RECORDS, columns=["patient", "day", "code"]), "graph", folds=1)
    rows = json.loads(user.runs("pair", "graph", "PheCode:111", "111.1", "x", "--format", "json").printed)
    wanted = [("111.1", "111.2"), ("111.1", "111.3"), ("111.1", "x"), ("111.2", "x"), ("111.3", "x")]
    assert [(row["source"][-5:], row["target"][-5:]) for row in rows] == wanted
    assert {(row["source_patients"], row["target_name"]) for row in rows[2:]} == {(12, "x")}
    assert user.runs("pair", graph.path, "PheCode:111", "111.1", "x").printed.split()[:4] == [
        *("source_name", "target_name", "edge", "patients")
    ]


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
