"""Codes that one source code maps to together are linked only on the evidence of their own count."""

import json
import shutil

import numpy as np
import pytest
from scipy import stats

import kgbuild
from benchmarks.cohorts import Cohort
from kgbuild.counts.counts_folder import Counts, write_siblings
from kgbuild.graph.counts_reader import read_count_data
from kgbuild.inference.decoy_check import check_with_decoys
from kgbuild.inference.poisson_interval import poisson_deviations
from kgbuild.linalg import blocks
from kgbuild.settings import InferSettings
from kgbuild.support.progress import silent
from tests.inference.kinds import each_test

# It sorts first and is in no pair, so that every position in the fit differs from that in the counts.
LONER = "A:loner"


@pytest.fixture(scope="module")
def counts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("siblings")
    events, _ = Cohort(3_000, codes=120, conditions=8).draw(0)
    events = events.astype({"code": str})
    for patient in range(12):
        events.loc[len(events)] = {"patient": 10_000 + patient, "day": 0, "code": LONER}
    events.to_parquet(folder / "e.parquet")
    return kgbuild.count(folder / "e.parquet", folder / "c", folds=30)


def with_siblings(counts, pairs, folder):
    shutil.copytree(counts, folder)
    place = {code: position for position, code in enumerate(counts.codes["code"])}
    write_siblings(folder, np.array([sorted(place[code] for code in pair) for pair in pairs], np.int32))
    (folder / "manifest.json").write_text(json.dumps(counts.manifest | {"sibling_pairs": len(pairs)}))
    return Counts(folder)


@pytest.mark.parametrize("options", [{}, {"method": "knit", "variance": "summary", "alternative": "two-sided"}])
def test_siblings_need_an_excess_of_their_own(counts, tmp_path, monkeypatch, options):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 2_000)
    free = kgbuild.infer(counts, tmp_path / "free", **options)
    codes = free.nodes["code"].to_numpy()
    assert list(counts.codes["code"]) == [LONER, *codes]
    row, column = np.triu_indices(len(codes), 1)
    scores = free.score(zip(codes[row], codes[column], strict=True))
    sibling = (row + column) % 4 > 0
    pairs = [(LONER, codes[0]), *zip(codes[row[sibling]], codes[column[sibling]], strict=True)]
    graph = kgbuild.infer(with_siblings(counts, pairs, tmp_path / "c"), tmp_path / "g", **options)

    margins = counts.matrix().sum(axis=1)[1:]
    excess = stats.poisson.sf(scores["count"] - 1, margins[row] * margins[column] / margins.sum()) < 0.025
    supported = excess & (scores["pmi"] > 0)
    if not options:
        own = (np.load(free.path / f"pairs/{name}.npy") for name in ("own_count", "own_baseline"))
        supported &= poisson_deviations(*own) > stats.t.isf(0.025, 29)
    assert (scores["is_edge"] & sibling & supported).any()
    assert (scores["is_edge"] & sibling & ~supported).any()
    found = graph.score(zip(codes[row], codes[column], strict=True))
    assert (found["is_edge"] & sibling).any()
    for chosen, p, method in each_test(found, graph.manifest["method"]):
        q = stats.false_discovery_control(p.where(supported | ~sibling, 1), method=method)
        np.testing.assert_array_equal(chosen, q <= 0.05)
        np.testing.assert_allclose(found["q_value"][chosen], q[q <= 0.05], rtol=0.02, atol=1e-20)


def test_the_decoy_check_treats_siblings_alike(counts, tmp_path):
    options = {"method": "knit", "variance": "summary", "alternative": "two-sided"}
    edges = kgbuild.infer(counts, tmp_path / "free", **options).edges
    source = with_siblings(counts, edges[["source", "target"]].to_numpy(), tmp_path / "c")
    left = len(kgbuild.infer(source, tmp_path / "g", **options).edges)
    check = check_with_decoys(read_count_data(source), {edges["source"][0]}, InferSettings(**options), silent)
    assert check.real_edges + check.decoy_edges == left < len(edges)
