"""What the messages about options that do not go together say to do, done."""

from itertools import combinations
from pathlib import Path

import pytest

import kgbuild
from kgbuild import InputError
from tests.advice.user import advice
from tests.database.graphs import OLD_GRAPH
from tests.samples import grouped_rows, write_rows

ROWS = [(patient, day, f"RXNORM:{ord(code[2])}{code[3]}") for patient, day, code in grouped_rows()]
RELATED = {pair for pair in combinations(sorted({code for *_, code in ROWS}), 2) if pair[0][:-1] == pair[1][:-1]}


@pytest.fixture(scope="module")
def counts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("settings")
    kgbuild.count(write_rows(folder / "events.csv", ROWS), folder / "counts", folds=16)
    return folder / "counts"


@pytest.mark.parametrize(
    ("message", "faulty", "cures"),
    [
        (
            advice("Add --method knit, or leave it out"),
            {"positive_pmi": True},
            [{"positive_pmi": True, "method": "knit"}, {}],
        ),
        (
            advice("both choose the rank. Give only one"),
            {"rank": 3, "rank_threshold": 1},
            [{"rank": 3}, {"rank_threshold": 1}],
        ),
    ],
)
def test_options_of_inference(counts, tmp_path, message, faulty, cures):
    with pytest.raises(InputError, match=message):
        kgbuild.infer(counts, tmp_path / "graph", **faulty)
    for cure in cures:
        edges = kgbuild.infer(counts, tmp_path / "graph", **cure).edges
        assert set(zip(edges["source"], edges["target"], strict=True)) == RELATED


def test_validating_against_classes_of_drugs(counts, tmp_path):
    graph = kgbuild.infer(counts, tmp_path / "graph")
    classes = [(code.removeprefix("RXNORM:"), f"A{code[-3:-1]}BA") for code in graph.nodes["code"]]
    table = kgbuild.validate(graph, atc_map=write_rows(tmp_path / "atc.csv", classes, ("rxcui", "atc"))).table
    assert table.query("score == 'z_score'")[["pairs", "auc"]].to_numpy()[0].tolist() == [len(RELATED), 1]


def test_vectors_have_no_edges_to_choose(user):
    export = ("export", OLD_GRAPH, "--out", "out", "--format", "word2vec")
    assert user.advises("word2vec holds none. Leave it out", *export, "--top-k", 1).failed
    user.runs(*export)
    (vectors,) = Path("out").glob("*.txt")
    assert len(vectors.read_text().splitlines()) == 1 + len(kgbuild.Graph(OLD_GRAPH).nodes)


def test_encounters_or_dates(user):
    user.saves("e.csv", "patient,seen,code\np,2019-03-04,A\np,2019-03-05,B\np,2020-03-04,C\n")
    both = user.count("e.csv", "--encounter", "patient", "--date-column", "seen")
    assert user.advises("Leave out either it or --date-column", *both).failed
    assert user.counts("e.csv", "--date-column", "seen") == {("A", "B"): 1}
    assert user.counts("e.csv", "--encounter", "patient") == dict.fromkeys(combinations("ABC", 2), 1)
