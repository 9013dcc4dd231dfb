"""The calibrated method against the formulas of docs/reference/formulas.md, written out with whole matrices."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import hadamard

import kgbuild
from benchmarks.cohorts import episodes, hubs
from kgbuild.counts.counts_folder import read_folds
from kgbuild.inference.calibrated.total_noise import NoiseModel
from kgbuild.inference.low_rank import Spectrum
from kgbuild.inference.poisson_interval import poisson_deviations, poisson_limit
from kgbuild.linalg import blocks


def expected(counts):
    return np.outer(counts.sum(axis=1), counts.sum(axis=1)) / counts.sum()


def influences(function, folds):
    """By differences: give one fold slightly more weight, and keep the number of pairs as it was."""
    total, step = sum(folds), 1e-6
    changes = [fold - total * fold.sum() / total.sum() for fold in folds]
    return [(function(total + step * change) - function(total - step * change)) / (2 * step) for change in changes]


def matching_row_sums(target, pattern):
    factors = np.ones(len(target))
    for _ in range(200):
        factors *= np.sqrt(target.sum(1) / (pattern * np.outer(factors, factors)).sum(1))
    return factors


def literal_z_scores(folds, cut, noise_edge):
    """Also returns the PMI, and whether the borrowed links were refuted."""
    counts, correction = sum(folds), len(folds) / (len(folds) - 1)
    off = 1 - np.eye(len(counts))
    variance = correction * sum(each**2 for each in influences(lambda c: c - expected(c), folds))
    factors = matching_row_sums(off * variance, off * expected(counts))
    dispersion = np.outer(factors, factors)

    background = np.ones(len(counts))
    for _ in range(6):
        fitted = expected(counts) * np.outer(background, background)
        huber = off * np.minimum(1, 2 * np.sqrt(dispersion * (fitted + dispersion)) / abs(counts - fitted))
        background = matching_row_sums(huber * counts, huber * expected(counts))
    lift = np.maximum(np.outer(background, background), 1)
    u = expected(counts) * lift / dispersion
    scale = off * (u + 1) / np.sqrt(u + 1 / 4)

    def whiten(values, baseline=u * dispersion):
        deviations = scale * np.log((values + dispersion) / (baseline + dispersion))
        return np.where(deviations < 0, 4 * np.arcsinh(deviations / 4), deviations)

    matrix = whiten(counts)
    values, vectors = np.linalg.eigh(matrix)
    weights = 1 - (cut / values) ** 2
    smoother = vectors @ np.diag(weights * (values > cut)) @ vectors.T
    negative = vectors @ np.diag(weights * -values * (values < -noise_edge)) @ vectors.T
    against = np.maximum(negative - scale * u / (2 * (u + 1) ** 2), 0)
    own = np.maximum(dispersion, variance / np.where(counts > 0, counts, np.inf))
    least, most = (whiten(own * poisson_limit(counts / own, side)) for side in (-1.96, 1.96))
    estimate = np.clip(smoother @ matrix - against * u / (u + 10), np.minimum(least, 0), most)
    assert against.max() > 1, "the negative part should have work to do"

    moved = [
        smoother @ w + w @ smoother - smoother @ w @ smoother
        for w in influences(lambda c: whiten(c, expected(c) * lift), folds)
    ]
    std_error = np.sqrt(correction * sum(each**2 for each in moved))
    z = estimate / std_error

    c = np.where(counts > 0, counts / own, np.nan)
    own_z = np.nan_to_num(3 * np.sqrt(c) * (1 - 1 / (9 * c) - (u * dispersion / counts.clip(1e-9)) ** (1 / 3))).clip(0)
    borrowed = np.triu((z > 3) & (own_z < 3), 1)
    chance = 1 - np.exp(-u[borrowed])
    refuted = (counts[borrowed] > 0).sum() < chance.sum() - 3 * np.sqrt((chance * (1 - chance)).sum())
    z = np.where(refuted | (against > 0.6 * smoother @ matrix), np.minimum(z, own_z), z)
    estimate = z * std_error
    smoothed_counts = (u + 1) * np.exp(np.maximum(estimate, least) * (estimate > 0) / (scale + np.eye(len(u)))) - 1
    return z, np.log(smoothed_counts / u), refuted


@pytest.mark.parametrize("cohort", [hubs, episodes])
def test_every_pair_equals_the_literal_formulas(tmp_path, monkeypatch, cohort):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 7_000)
    monkeypatch.setattr(blocks, "PANEL_ROWS", 64)
    cohort(0)[0].to_parquet(tmp_path / "e.parquet")
    counts = kgbuild.count(tmp_path / "e.parquet", tmp_path / "c", folds=30)
    graph = kgbuild.infer(counts, tmp_path / "g")
    folds = [(upper := fold.toarray().astype(float)) + np.triu(upper, 1).T for fold in read_folds(counts, "damped")]

    noise_edge = graph.manifest["noise_eigenvalue"]
    z, pmi, refuted = literal_z_scores(folds, 0.6 * noise_edge, noise_edge)
    assert refuted == (cohort is episodes) == any("does not suit" in each for each in graph.manifest["warnings"])
    upper, codes = np.triu_indices(len(z), 1), graph.nodes["code"].to_numpy()
    scores = graph.score(zip(codes[upper[0]], codes[upper[1]], strict=True))
    np.testing.assert_allclose(scores["z_score"], z[upper], atol=1e-4)
    np.testing.assert_allclose(scores["pmi"].clip(lower=0), pmi[upper], atol=1e-5)
    q = stats.false_discovery_control(stats.t.sf(z[upper], 29), method="by")
    assert (q <= 0.05).sum() > 50
    np.testing.assert_array_equal(scores["is_edge"], q <= 0.05)
    np.testing.assert_allclose(graph.edges["q_value"], q[q <= 0.05], rtol=1e-3)


def test_the_modelled_variance_is_that_of_correlated_noise():
    rng = np.random.default_rng(0)
    vectors, weights = hadamard(8)[:, 1:3] / np.sqrt(8), np.array([0.9, 0.4])
    correlation = np.array([[3.0, 0.8], [0.8, 1.5]])
    model = NoiseModel(Spectrum(np.ones(2), vectors, weights), correlation)

    root = np.linalg.cholesky(np.eye(8) + vectors @ (correlation - np.eye(2)) @ vectors.T)
    draws = rng.standard_normal((40_000, 8, 8))
    noise = root @ (draws + draws.swapaxes(1, 2)) @ root.T / np.sqrt(2)
    rest = np.eye(8) - vectors * weights @ vectors.T
    upper, rows = np.triu_indices(8, 1), slice(0, 8)
    for block, part in (
        (model.left_over_variance(), rest @ noise @ rest),
        (model.kept_variance(), noise - rest @ noise @ rest),
    ):
        np.testing.assert_allclose(block(rows)[upper], part.var(axis=0)[upper], rtol=0.04)


@pytest.mark.parametrize("count", [0, 1, 4.5, 300])
def test_byars_limits_are_near_the_exact_ones(count):
    exact = stats.gamma.ppf(0.025, count) if count else 0, stats.gamma.ppf(0.975, count + 1)
    assert [poisson_limit(np.array(count), side) for side in (-1.96, 1.96)] == pytest.approx(exact, rel=0.01, abs=0.02)


@pytest.mark.parametrize(("count", "expected"), [(2, 0.05), (4.5, 1), (12, 3), (300, 250)])
def test_a_counts_own_z_score_is_a_little_below_the_exact_one(count, expected):
    z = poisson_deviations(np.array(count), np.array(expected))
    assert 0.9 < z / stats.norm.isf(stats.gamma.cdf(expected, count)) < 1.001
    assert poisson_limit(np.array(count), -z) == pytest.approx(expected)


def test_no_excess_is_no_evidence():
    assert poisson_deviations(np.array([0, 0, 3.0]), np.array([1e-6, 5, 4])).tolist() == [0, 0, 0]
