"""The names and notes that help a person to read the tables of `pair` and `query`."""

import shutil

import pandas as pd
import pytest

from kgbuild.cli.pair_tables import pair_lines
from kgbuild.cli.query import reading_notes
from kgbuild.graph.graph_format import NODE_SCHEMA
from tests.advice.user import advice
from tests.database.graphs import OLD_GRAPH, clinic

KINDS = {"method": "calibrated", "evidence": {"observed": 1200, "inferred": 3}}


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
    refusal = cli("pair", folder, "twin", "X:b1").stderr
    assert "2 codes are named 'twin': 'X:a2', 'X:a3'" in refusal
    assert advice("codes are named ... Give the code that you mean").search(refusal)
    assert "X:a3  twin" in cli("pair", folder, "X:a3", "X:b1").stdout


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
