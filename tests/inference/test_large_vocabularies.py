"""What only large vocabularies do, forced on small ones and compared with the exact way."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kgbuild
from benchmarks.cohorts import hubs
from kgbuild.graph import edge_file
from kgbuild.inference import multiple_testing
from kgbuild.inference.low_rank import leading_spectrum
from kgbuild.inference.p_values import z_scores
from kgbuild.linalg import blocks, eigensolver, simd
from kgbuild.linalg.eigensolver import Eigensolver, top_eigenvalue
from kgbuild.linalg.symmetric import Symmetric
from tests.samples import grouped_rows, write_rows


def as_if_large(monkeypatch):
    monkeypatch.setattr(blocks, "DOUBLE_PRECISION_UP_TO", 10)
    monkeypatch.setattr(eigensolver, "FULL_SOLVER_UP_TO", 10)
    monkeypatch.setattr(blocks, "PANEL_ROWS", 64)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 9_000)
    monkeypatch.setattr(multiple_testing, "_VALUES_AT_ONCE", 50)
    monkeypatch.setattr(edge_file, "_EDGES_AT_ONCE", 20)


@pytest.fixture(scope="module")
def counts(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    hubs(0)[0].to_parquet(folder / "e.parquet")
    return kgbuild.count(folder / "e.parquet", folder / "c", folds=12)


def stored(graph, name):
    return np.load(graph.path / "pairs" / f"{name}.npy")


def assert_same_graph(graph, exact):
    assert len(exact.edges) > 20
    for name in ("rank", "noise_eigenvalue"):
        assert (graph.manifest[name] or 0) == pytest.approx(exact.manifest[name] or 0, rel=1e-6)
    np.testing.assert_allclose(graph.manifest["eigenvalues"], exact.manifest["eigenvalues"], rtol=1e-4)
    z, exact_z = (z_scores(stored(each, "pmi"), stored(each, "std_error")) for each in (graph, exact))
    np.testing.assert_allclose(z, exact_z, rtol=1e-3, atol=1e-3)
    np.testing.assert_array_equal(stored(graph, "count"), stored(exact, "count"))
    pd.testing.assert_frame_equal(graph.edges, exact.edges, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("variance", ["patient", "summary"])
@pytest.mark.parametrize(
    "options",
    [{}, {"rank": 25, "alternative": "two-sided"}, {"method": "knit"}, {"method": "knit", "rank": 25}],
    ids=str,
)
def test_the_graph_is_the_exact_one(counts, tmp_path, monkeypatch, options, variance):
    exact = kgbuild.infer(counts, tmp_path / "exact", variance=variance, **options)
    as_if_large(monkeypatch)
    graph = kgbuild.infer(counts, tmp_path / "g", variance=variance, **options)
    assert not np.array_equal(stored(graph, "pmi"), stored(exact, "pmi"))
    assert_same_graph(graph, exact)


def test_threads_change_nothing_but_rounding(counts, tmp_path, monkeypatch):
    as_if_large(monkeypatch)
    one, many, again = (kgbuild.infer(counts, tmp_path / str(n), rank=25, threads=t) for n, t in enumerate((1, 5, 5)))
    assert_same_graph(many, one)
    pd.testing.assert_frame_equal(again.edges, many.edges, check_exact=True)


@pytest.mark.parametrize("method", ["calibrated", "knit"])
def test_rounding_is_not_taken_for_the_noise_of_identical_patients(tmp_path, monkeypatch, method):
    codes = np.random.default_rng(0).integers(80, size=600)
    rows = [(patient, 3 * day, f"X:{code}") for patient in range(50) for day, code in enumerate(codes)]
    pd.DataFrame(rows, columns=["patient", "day", "code"]).to_parquet(tmp_path / "e.parquet")
    as_if_large(monkeypatch)
    edges = kgbuild.build(tmp_path / "e.parquet", tmp_path / "g", method=method, rank=3).edges
    # A pair that is in excess in every patient is rightly observed, but no smoothed estimate has a standard error.
    assert (edges["evidence"] == "observed").all()
    assert (edges["count"] > 1.1 * edges["expected"]).all()


@pytest.mark.parametrize(
    "options", [{}, {"method": "knit", "positive_pmi": True, "rank": 6, "alternative": "two-sided"}], ids=str
)
def test_rounding_does_not_link_codes_of_separate_populations(tmp_path, monkeypatch, options):
    rows = [
        (f"{site}{patient}", day, f"{code}-{site}")
        for site in range(4)
        for patient, day, code in grouped_rows(300, size=5 + 2 * site, seed=site)
    ]
    counts = kgbuild.count(write_rows(tmp_path / "e.csv", rows), tmp_path / "c", folds=30)
    exact = kgbuild.infer(counts, tmp_path / "exact", **options).edges
    as_if_large(monkeypatch)
    edges = kgbuild.infer(counts, tmp_path / "g", **options).edges
    assert len(exact) > 100
    pd.testing.assert_frame_equal(edges, exact, rtol=1e-3, atol=1e-4)


def with_eigenvalues(values):
    axes = stats.ortho_group.rvs(len(values), random_state=0)
    whole = axes * values @ axes.T
    return whole, Symmetric.of(len(whole), lambda rows: whole[rows, rows.start :])


BULK = np.linspace(-1, 1, 402)
SPECTRA = {
    "no gap": BULK + 0.0003,
    "one huge": [-300, *BULK[1:] + 0.0003],
    "repeated more often than the block is wide": [*[3] * 25, *BULK[25:] * 0.5],
    "low rank": [5, 3, -4, *[0] * 399],
    "zero": [0] * 402,
}


@pytest.mark.parametrize("size", [np.positive, np.negative, np.abs])
@pytest.mark.parametrize("name", SPECTRA)
def test_the_iterative_solver_on_awkward_spectra(monkeypatch, name, size):
    as_if_large(monkeypatch)
    whole, matrix = with_eigenvalues(np.array(SPECTRA[name], float))
    values, vectors = np.linalg.eigh(whole)
    kept = [place for place in np.argsort(-size(values))[:30] if size(values)[place] > 1e-9]
    found = leading_spectrum(Eigensolver(matrix, np.random.default_rng(0)), size, 30, None)
    np.testing.assert_allclose(found.values, values[kept], rtol=2e-5)
    np.testing.assert_allclose(found.vectors @ found.vectors.T, vectors[:, kept] @ vectors[:, kept].T, atol=5e-4)
    top = top_eigenvalue(matrix, size, np.random.default_rng(0))
    assert top == pytest.approx(abs(size(values).max()), rel=2e-5)


def test_the_compiled_logarithms_are_good_to_single_precision():
    both = numba.njit(lambda value: (simd.log(value), simd.arcsinh(-value)))
    values = np.concatenate([np.geomspace(1e-18, 1e18, 500), np.linspace(0.5, 2, 500)]).astype(np.float32)
    logs, arcsinhs = np.transpose([both(value) for value in values])
    np.testing.assert_allclose(logs, np.log(values.astype(float)), rtol=3e-7)
    np.testing.assert_allclose(arcsinhs, -np.arcsinh(values.astype(float)), rtol=3e-7, atol=2e-7)
