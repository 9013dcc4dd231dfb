"""The folders in tests/stored, which each release wrote from simulated records, must keep working."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild.graph.graph_format import EDGE_SCHEMA, PRECEDES_SCHEMA
from tests.advice.user import advice
from tests.database.graphs import EDGES_IN_ORDER
from tests.samples import grouped_rows, write_rows

STORED = Path(__file__).parents[1] / "stored"


def every_pair(graph):
    return graph.score(combinations(graph.nodes["code"], 2))


@pytest.mark.parametrize(
    ("counts", "graph", "options", "edges"),
    [
        ("format1/counts", "format1/graph", {}, 18),
        ("format2/counts", "format2/graph", {}, 18),
        ("format2/counts", "format2/knit_graph", {"method": "knit", "rank": 2}, 18),
        ("format2/merged_counts", "format2/merged_graph", {}, 0),
    ],
)
def test_counts_infer_to_the_stored_graph(tmp_path, counts, graph, options, edges):
    stored, counts = kgbuild.Graph(STORED / graph), kgbuild.Counts(STORED / counts)
    assert counts.path.parent.name == f"format{counts.manifest['format_version']}"
    graph = kgbuild.infer(counts, tmp_path / "graph", **options)
    assert len(stored.edges) == edges
    assert every_pair(stored)["z_score"].max() > 1
    # The paper's method gives what it gave. The default's tests have changed, but not what it counts or finds here.
    same = ["source", "target", "is_edge", "pmi_empirical", "count"]
    if options:
        same += ["pmi", "ci_low", "ci_high", "std_error", "z_score", "p_value", "log10_p", "q_value", "cosine"]
    pd.testing.assert_frame_equal(every_pair(graph)[same], every_pair(stored)[same], rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(graph.edges["pmi"], stored.edges["pmi"], rtol=0.05)
    assert graph.edges[["patients", "partial_correlation", "direct", "source_first"]].isna().all(axis=None)
    assert (graph.edges["count"] > graph.edges["expected"]).all()
    assert graph.precedes.empty
    pd.testing.assert_frame_equal(graph.nodes.drop(columns="embedding"), stored.nodes.drop(columns="embedding"))


def test_an_old_graph_has_the_newer_columns_empty():
    stored = kgbuild.Graph(STORED / "format2/graph")
    edges = stored.edges
    assert edges.columns.tolist() == EDGE_SCHEMA.names
    assert edges.loc[:, "evidence":].isna().all(axis=None)
    assert edges[["count", "patients", "direct"]].dtypes.tolist() == ["int64", "Int64", "boolean"]
    assert edges[edges["direct"]].empty
    assert edges[edges["evidence"] == "observed"].empty
    assert (len(stored.precedes), stored.precedes.columns.tolist()) == (0, PRECEDES_SCHEMA.names)


def test_the_first_graph_scores_pairs():
    stored = kgbuild.Graph(STORED / "format1/graph")
    edge = stored.edges.iloc[0]
    scored = stored.score([(edge["source"], edge["target"]), ("X:a0", "X:b0")])
    assert scored["is_edge"].tolist() == [True, False]
    assert scored["z_score"][0] == pytest.approx(edge["z_score"], rel=1e-4)


@pytest.mark.parametrize("name", ["graph", "knit_graph"])
def test_a_graph_scores_every_pair_as_its_release_did(name):
    released = pd.read_parquet(STORED / f"format2/{name}_scores.parquet")
    scores = every_pair(kgbuild.Graph(STORED / "format2" / name))
    pd.testing.assert_frame_equal(scores[released.columns], released, rtol=1e-9)


@pytest.mark.parametrize("release", ["format1", "format2"])
def test_counts_merge_with_new_ones(tmp_path, release):
    old = kgbuild.Counts(STORED / release / "counts")
    new = kgbuild.count(write_rows(tmp_path / "new.csv", grouped_rows(seed=5)), tmp_path / "new", folds=24)
    merged = kgbuild.merge([old, new], tmp_path / "merged")
    assert np.array_equal(merged.matrix().toarray(), (old.matrix() + new.matrix()).toarray())
    assert (merged.manifest["patients"], merged.manifest["folds_used"]) == (700, 12)
    assert len(kgbuild.infer(merged, tmp_path / "graph").edges) == 18


def test_suppressed_counts_merge_to_the_stored_sum(tmp_path):
    folder = STORED / "format2"
    stored = kgbuild.Counts(folder / "merged_counts")
    merged = kgbuild.merge([folder / "counts", folder / "suppressed_counts"], tmp_path / "merged", folds=1)
    assert np.array_equal(merged.matrix().toarray(), stored.matrix().toarray())
    for key in stored.manifest.keys() - {"created", "versions", "format_version"}:
        assert merged.manifest[key] == stored.manifest[key], key


@pytest.mark.parametrize("name", ["format1/graph", "format2/graph", "format2/knit_graph"])
def test_a_graph_is_validated_reported_and_exported(tmp_path, name):
    graph = kgbuild.Graph(STORED / name)
    known = [("X:a2", "X:a3", "similar"), ("X:a2", "X:b3", "similar")]
    pairs = write_rows(tmp_path / "known.csv", known, ("code1", "code2", "relation"))
    assert kgbuild.validate(graph, pairs).missed["target"].tolist() == ["X:b3"]
    assert "X:c3" in kgbuild.report(graph, tmp_path / "report.html").read_text()
    assert len(pd.read_csv(kgbuild.export(graph, tmp_path / "csv") / "edges.csv")) == 18


@pytest.mark.parametrize("name", ["format1/graph", "format2/graph", "format2/exported_graph"])
def test_a_graph_loads_whole(neo4j_api, name):
    edges = pd.read_parquet(STORED / name / "edges.parquet")
    assert kgbuild.load(STORED / name).edges == len(edges) > 0
    assert kgbuild.query(EDGES_IN_ORDER)["edge"].tolist() == edges.to_dict("records")
    assert set(kgbuild.query("neighbours", {"code": "X:b0"})["code"]) <= {"X:b1", "X:b2", "X:b3"}


def test_a_parquet_export_says_what_it_lacks(tmp_path, cli):
    exported = kgbuild.Graph(STORED / "format2/exported_graph")
    pairs = write_rows(tmp_path / "known.csv", [("X:a2", "X:a3", "similar")], ("code1", "code2", "relation"))
    for command in (
        ("pair", exported.path, "X:a2", "X:a3"),
        ("validate", exported.path, "--pairs", pairs),
        ("report", exported.path, "--out", tmp_path / "report.html"),
    ):
        error = cli(*command).stderr
        assert "is a Parquet export. It has the nodes and the edges, but not the estimates of all other pairs" in error
        assert "damaged" not in error
        assert advice("Give the graph folder that it was exported from, or load it").search(error)
        assert cli(command[0], STORED / "format2/graph", *command[2:]).returncode == 0
