"""The calibrated method against the formulas of docs/reference/formulas.md, written out with whole matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import hadamard

import kgbuild
from benchmarks.cohorts import Cohort, episodes, hubs
from kgbuild.counts.counts_folder import read_folds
from kgbuild.counts.strata_file import read_stratum_margins
from kgbuild.inference.calibrated.estimator import SmoothedMatrix
from kgbuild.inference.calibrated.smoothing import Smoothing
from kgbuild.inference.calibrated.total_noise import NoiseModel
from kgbuild.inference.calibrated.whitening import NullModel
from kgbuild.inference.low_rank import Spectrum
from kgbuild.inference.p_values import z_scores
from kgbuild.inference.poisson_interval import poisson_deviations, poisson_limit
from kgbuild.linalg import blocks


def off_diagonal_fit(row_sums):
    """A product of two factors for each pair of different codes, with these row sums."""
    factors, off = np.sqrt(row_sums), 1 - np.eye(len(row_sums))
    for _ in range(200):
        factors = np.sqrt(factors * row_sums / (off @ factors))
    return np.outer(factors, factors)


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


def byar_z(count, mean):
    above = 3 * np.sqrt(count) * (1 - 1 / (9 * count.clip(1e-12)) - np.cbrt(mean / count.clip(1e-12)))
    below = 3 * np.sqrt(count + 1) * (1 - 1 / (9 * (count + 1)) - np.cbrt(mean / (count + 1)))
    return above.clip(min=0) + below.clip(max=0)


def literal_method(folds, strata, unit, noise_edge, patients):
    """`strata` is their factor for each pair. `patients` has the plain and expected counts if no code recurs."""
    counts, correction, cut = sum(folds), len(folds) / (len(folds) - 1), 0.6 * noise_edge
    off = 1 - np.eye(len(counts))

    def expected(counts):
        return np.outer(counts.sum(axis=1), counts.sum(axis=1)) / counts.sum() * strata

    variance = correction * sum(each**2 for each in influences(lambda c: c - expected(c), folds))
    factors = matching_row_sums(off * variance, off * expected(counts))
    dispersion = np.outer(factors, factors)

    background = np.ones(len(counts))
    for _ in range(6):
        fitted = expected(counts) * np.outer(background, background)
        huber = off * np.minimum(1, 2 * np.sqrt(dispersion * (fitted + dispersion)) / abs(counts - fitted))
        background = matching_row_sums(huber * counts, huber * expected(counts))
    lift = np.maximum(np.outer(background, background), 1)
    baseline = expected(counts) * lift
    u = baseline / dispersion
    scale = off * (u + 1) / np.sqrt(u + 1 / 4)

    # The pair's own count.
    measured = np.maximum(dispersion, variance / np.where(counts > 0, counts, np.inf))
    sightings = (counts / measured).clip(1)
    share = np.maximum(baseline / np.maximum(counts, baseline), sightings / (2 * sightings - 1))
    own = np.maximum(dispersion, measured * share) + 0.04**2 * baseline
    own_z = byar_z(counts / own, baseline / own)

    # The smoothed matrix.
    def whiten(values, baseline=baseline):
        deviations = scale * np.log((values + dispersion) / (baseline + dispersion))
        return np.where(deviations < 0, 4 * np.arcsinh(deviations / 4), deviations)

    def to_pmi(whitened):
        size = np.where(whitened < 0, -4 * np.sinh(whitened / 4), whitened) / (scale + 1 - off)
        return np.sign(whitened) * np.log(((u + 1) * np.exp(size) - 1) / u)

    matrix = whiten(counts)
    values, vectors = np.linalg.eigh(matrix)
    weights = 1 - (cut / values) ** 2
    smoother = vectors @ np.diag(weights * (values > cut)) @ vectors.T
    negative = vectors @ np.diag(weights * -values * (values < -noise_edge)) @ vectors.T
    against = np.maximum(negative - scale * u / (2 * (u + 1) ** 2), 0)
    smoothed = smoother @ matrix - against * u / (u + 10)
    moved = [
        smoother @ w + w @ smoother - smoother @ w @ smoother
        for w in influences(lambda c: whiten(c, expected(c) * lift), folds)
    ]
    std_error = np.sqrt(correction * sum(each**2 for each in moved))
    least, most = (whiten(own * poisson_limit(counts / own, side)) for side in (-1.96, 1.96))
    model_z, pmi = np.minimum(smoothed, most) / std_error, to_pmi(np.clip(smoothed, least, most))
    if patients:
        count, mean, from_row_sums = patients
        allowance = 1 + 0.04**2 * mean
        own_z = byar_z(count / allowance, mean / allowance)
        limits = (
            np.log(poisson_limit(count / allowance, side).clip(1e-30) * allowance / mean) for side in (-1.96, 1.96)
        )
        pmi = np.clip(pmi + np.log(from_row_sums / mean).clip(max=0), *limits)

    positive = np.triu(smoothed > 3 * std_error, 1)
    borrowed = positive & (byar_z(counts / dispersion, u) < 3)
    chance = 1 - np.exp(-u[borrowed])
    refuted = (counts[borrowed] > 0).sum() < chance.sum() - 3 * np.sqrt((chance * (1 - chance)).sum())

    # The embeddings, and what may be inferred.
    positive_pmi = off * np.log((counts + 0.3 * unit) / (baseline + 0.3 * unit)).clip(0)
    rows = positive_pmi @ np.linalg.eigh(positive_pmi)[1][:, -(values > cut).sum() - 1 :]
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    rows /= np.where(lengths < 1e-5 * lengths.max(), np.inf, lengths)
    distance = np.linalg.norm(rows[:, None] - rows, axis=2)
    support = (counts * pmi - baseline * (np.exp(pmi) - 1)) / own
    needed = (0.92 * distance if patients else 1.8 * distance**2).clip(max=1.3) * min(
        2 * to_pmi(smoothed)[positive].mean(), 1
    ) ** 2
    inferable = (pmi + (0.07 if patients else 0.1) * support.clip(max=6) >= needed) & (strata >= 1 / 3) & (pmi > 0)
    doubted = (against > 0.6 * smoother @ matrix) | refuted
    model_z, inferable = np.where(doubted, np.minimum(model_z, own_z.clip(0)), model_z), inferable & ~doubted
    return {"pmi": pmi, "own_z": own_z, "model_z": model_z, "inferable": inferable, "cosine": rows @ rows.T}, refuted


def whole(upper):
    return (dense := upper.toarray().astype(float)) + np.triu(dense, 1).T


def one_visit_each(seed):
    events, _ = Cohort(300, codes=100, conditions=8, prevalence=0.08, lift=6, recurrence_shape=5).draw(seed)
    return events.assign(patient=events.groupby(["patient", "day"]).ngroup(), day=0), None


COHORTS = {
    "hubs": (hubs, False, 0),
    "episodes": (episodes, False, 0),
    "long records in strata": (Cohort(8_000, codes=120, conditions=8).draw, True, 10),
    "one visit in strata": (one_visit_each, True, 10),
}


@pytest.mark.parametrize("name", COHORTS)
def test_every_pair_equals_the_literal_formulas(tmp_path, monkeypatch, name):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 7_000)
    monkeypatch.setattr(blocks, "PANEL_ROWS", 64)
    draw, adjusted, least_inferred = COHORTS[name]
    events, patients = draw(0)[0].astype({"code": str}), None
    if adjusted:
        # Some codes keep to one site, and others lean to it.
        site, last = events["patient"] % 3, events["code"].str[-1]
        events = events[~((site > 0) & (last == "0") | (site == 0) & last.isin(["1", "2"]))]
        patients = (
            events[["patient"]].drop_duplicates().assign(site=lambda each: "s" + (each["patient"] % 3).astype(str))
        )
    counts = kgbuild.count(events, tmp_path / "c", folds=30, patients=patients, adjust="site" if adjusted else None)
    graph = kgbuild.infer(counts, tmp_path / "g")

    def strata_factor(layer):
        if (margins := read_stratum_margins(counts, layer)) is None:
            return 1
        return (sum(map(off_diagonal_fit, margins.T.astype(float))) / off_diagonal_fit(margins.sum(axis=1))).clip(1e-6)

    plain, folds = counts.matrix().toarray(), [whole(fold) for fold in read_folds(counts, "damped")]
    mean, of_patients = off_diagonal_fit(plain.sum(axis=1) - plain.diagonal()) * strata_factor("count"), None
    if events.drop_duplicates(["patient", "code"]).shape == events.shape:
        mean = np.full(plain.shape, 1e-9)
        for _, own in events.groupby(events["patient"] % 3 * adjusted):
            has = (
                pd.crosstab(own["patient"], own["code"]).reindex(columns=counts.codes["code"], fill_value=0).to_numpy()
            )
            products = np.outer(has.sum(axis=0), has.sum(axis=0))
            mean += products * (has.sum(axis=1) * (has.sum(axis=1) - 1)).sum() / (products.sum() - products.trace())
        of_patients = plain, mean, np.outer(plain.sum(axis=1), plain.sum(axis=1)) / plain.sum() * strata_factor("count")
    unit, noise_edge = sum(folds).sum() / plain.sum(), graph.manifest["noise_eigenvalue"]
    literal, refuted = literal_method(folds, strata_factor("damped"), unit, noise_edge, of_patients)
    assert refuted == (name == "episodes") == any("does not suit" in each for each in graph.manifest["warnings"])

    upper, codes = np.triu_indices(len(plain), 1), graph.nodes["code"].to_numpy()
    pairs = pd.DataFrame({key: values[upper] for key, values in literal.items()})
    scores = graph.score(zip(codes[upper[0]], codes[upper[1]], strict=True))
    np.testing.assert_allclose(scores["expected"], mean[upper], rtol=1e-5, atol=1e-3)
    np.testing.assert_allclose(scores["cosine"], pairs["cosine"], atol=1e-5)
    np.testing.assert_allclose(scores["pmi"].clip(lower=0), pairs["pmi"].clip(lower=0), atol=1e-4)

    stronger_z = z_scores(*(np.load(graph.path / f"pairs/{name}.npy") for name in ("pmi", "std_error")))
    expected_z = np.maximum(pairs["model_z"], pairs["own_z"].where(pairs["own_z"] > 1.96, 0)) * (pairs["pmi"] > 0)
    np.testing.assert_allclose(stronger_z.clip(0), expected_z, atol=1e-3)

    agrees = (pairs["own_z"] <= 1.96) & (mean[upper] < 5) | (plain > mean)[upper]
    own_q = stats.false_discovery_control(np.where(agrees, stats.t.sf(pairs["own_z"], 29), 1), method="by")
    observed = own_q <= 0.05
    tested = pairs["inferable"] & agrees & ~observed
    model_q = stats.false_discovery_control(np.where(tested, stats.t.sf(pairs["model_z"], 29), 1), method="bh")
    inferred = model_q <= 0.05
    inferred &= (inferred.sum() >= 20) | (pairs["own_z"] > 1.96)
    assert observed.sum() > 20
    assert inferred.sum() >= least_inferred
    np.testing.assert_array_equal(scores["evidence"] == "observed", observed)
    np.testing.assert_array_equal(scores["evidence"] == "inferred", inferred)
    np.testing.assert_allclose(scores["z_score"], pairs["model_z"].where(inferred, pairs["own_z"]), atol=1e-3)
    np.testing.assert_allclose(
        graph.edges["q_value"], np.where(inferred, model_q, own_q)[observed | inferred], rtol=2e-3
    )


@pytest.mark.parametrize("folds", [5, 30])
def test_a_few_folds_that_agree_by_chance_still_leave_the_variance_of_unit_noise(folds):
    vectors = hadamard(8)[:, 1:3] / np.sqrt(8)
    smoothing = Smoothing(Spectrum(np.ones(2), vectors, np.ones(2)), Spectrum(np.ones(0), vectors[:, :0], np.ones(0)))
    smoothed = SmoothedMatrix(smoothing, lambda _: np.zeros((8, 8)), folds)
    _, std_error, _ = smoothed.block(slice(0, 8), NullModel(np.ones((8, 8)), np.ones((8, 8))))
    # For a projection P, the part P W + W P - P W P of unit noise W has this variance.
    p = vectors @ vectors.T
    variance = p[0, 0] + p[1, 1] - p[0, 0] * p[1, 1] - p[0, 1] ** 2
    assert std_error[0, 1] ** 2 == pytest.approx(variance if folds < 30 else 0)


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
