import numpy as np
import pytest
from scipy import special, stats

from kgbuild.errors import InputError
from kgbuild.simulation import block_embeddings, random_embeddings, simulate_null, simulate_sequences
from kgbuild.simulation.emission import draw_codes


def lagged_counts(simulated, lag):
    size = len(simulated.codes)
    drawn = simulated.events.code.cat.codes.to_numpy(np.int64).reshape(simulated.events.patient.nunique(), -1)
    return np.bincount((drawn[:, :-lag] * size + drawn[:, lag:]).ravel(), minlength=size**2).reshape(size, size)


def empirical_pmi(simulated, window):
    counts = sum(lagged_counts(simulated, lag) for lag in range(1, window + 1))
    counts = counts + counts.T
    return np.log(counts * counts.sum() / np.outer(counts.sum(axis=0), counts.sum(axis=0)))


def test_codes_are_drawn_by_the_softmax():
    rng = np.random.default_rng(0)
    embeddings, two_states = rng.normal(size=(7, 3)), rng.normal(size=(2, 3))
    drawn = draw_codes(embeddings.T.copy(), np.tile(two_states, (100_000, 1)), rng.random(200_000)).reshape(-1, 2)
    for state, codes in zip(two_states, drawn.T, strict=True):
        weights = np.exp(embeddings @ state)
        assert stats.chisquare(np.bincount(codes, minlength=7), len(codes) * weights / weights.sum()).pvalue > 0.01


def test_huge_scores_do_not_overflow():
    drawn = draw_codes(np.array([[-1e4, 1e4, 0]]), np.array([[1.0], [-1.0]]), np.full(2, 0.5))
    assert drawn.tolist() == [1, 0]


@pytest.mark.parametrize("embeddings", [random_embeddings(20, 4, signal=6), block_embeddings(21, 4, signal=6)])
def test_embeddings_are_centred_under_the_marginal(embeddings):
    states = np.random.default_rng(1).normal(scale=0.5, size=(200_000, 4))
    marginal = special.softmax(np.vstack([states, -states]) @ embeddings.T, axis=1).mean(axis=0)
    np.testing.assert_allclose(marginal @ embeddings, 0, atol=0.01)


def test_blocks_are_orthogonal_and_as_long_as_the_signal():
    embeddings = block_embeddings(11, 2, signal=3)
    np.testing.assert_allclose(embeddings.T @ embeddings, 9 * np.eye(2))
    assert np.sign(embeddings).T.tolist() == [[1, 1, -1, -1, 0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1, -1, -1, -1, 0]]


def test_the_pmi_scale_is_the_papers_formula():
    simulated = simulate_sequences(block_embeddings(), patients=1, length=2)
    alpha, p, q = 1 - np.log(100) / 22**2, 22, 7
    assert simulated.pmi_scale(q) == pytest.approx(alpha**0.5 * (1 - alpha ** (q / 2)) / (q * p * (1 - alpha**0.5)))


@pytest.mark.parametrize("discourse", ["ar1", "sphere", "arma"])
def test_the_pmi_of_a_long_run_is_near_the_truth(discourse):
    simulated = simulate_sequences(random_embeddings(20, 8, signal=1.5), discourse=discourse, patients=4000, length=400)
    truth = simulated.true_pmi(5)
    assert np.linalg.norm(empirical_pmi(simulated, 5) - truth) < 0.2 * np.linalg.norm(truth)


def test_pmi_between_blocks_is_near_zero():
    simulated = simulate_sequences(block_embeddings(20, 5, signal=1.8), patients=4000, length=500)
    pmi, truth = empirical_pmi(simulated, 5), simulated.true_pmi(5)
    assert abs(pmi[truth == 0].mean()) < 0.003
    assert np.abs(pmi[truth == 0]).max() < 0.02
    np.testing.assert_allclose(pmi[truth != 0], truth[truth != 0], rtol=0.2)


@pytest.mark.parametrize("lag", [1, 2, 5])
def test_null_codes_are_uniform_and_independent(lag):
    simulated = simulate_null(10, patients=200, length=500)
    assert stats.chisquare(simulated.events.code.value_counts()).pvalue > 0.01
    assert stats.chi2_contingency(lagged_counts(simulated, lag)).pvalue > 0.01
    assert not simulated.true_pmi().any()


def test_every_patient_has_one_event_at_each_position_across_batches():
    simulated = simulate_sequences(block_embeddings(2000, 4), patients=300, length=3)
    assert simulated.events[["patient", "day"]].to_numpy().tolist() == [[i, t] for i in range(300) for t in range(3)]
    assert simulated.events.code.nunique() > 650
    assert list(simulated.codes) == sorted(simulated.codes)


@pytest.mark.parametrize("embeddings", [np.ones(5), np.full((5, 3), np.nan)])
def test_unusable_embeddings_are_refused(embeddings):
    with pytest.raises(InputError, match="matrix of finite numbers"):
        simulate_sequences(embeddings)
