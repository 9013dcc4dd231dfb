from itertools import islice

import numpy as np
import pytest
from scipy.signal import lfilter

from kgbuild.errors import InputError
from kgbuild.simulation.discourse import persistence_for, walk

RANK = 8
PERSISTENCE = 0.8


def states(discourse):
    """Steps x patients x rank."""
    return np.array(list(islice(walk(discourse, 20_000, RANK, PERSISTENCE, np.random.default_rng(0)), 12)))


def autocorrelation(series, start):
    return [RANK * np.mean(series[start] * series[start + lag]) for lag in range(6)]


@pytest.mark.parametrize("discourse", ["ar1", "sphere", "arma"])
def test_every_step_has_the_stationary_mean_and_covariance(discourse):
    for step in states(discourse):
        np.testing.assert_allclose(step.mean(axis=0), 0, atol=0.012)
        np.testing.assert_allclose(RANK * np.cov(step.T), np.eye(RANK), atol=0.045)


# Projecting onto the sphere discards the radial part of each step, so that walk is a little slower.
@pytest.mark.parametrize(("discourse", "tolerance"), [("ar1", 0.005), ("sphere", 0.01)])
def test_autocorrelation_decays_by_the_root_of_the_persistence(discourse, tolerance):
    by_lag = np.array(autocorrelation(states(discourse), 0))
    np.testing.assert_allclose(by_lag[1:] / by_lag[:-1], np.sqrt(PERSISTENCE), atol=tolerance)


def test_the_sphere_walk_stays_on_the_sphere():
    np.testing.assert_allclose(np.linalg.norm(states("sphere"), axis=2), 1)


@pytest.mark.parametrize("start", [0, 6])
def test_arma_has_the_autocorrelation_of_the_papers_recursion(start):
    response = lfilter([np.sqrt(1 - PERSISTENCE), 0.2, 0.1, 0.05], [1, -np.sqrt(PERSISTENCE)], np.eye(1, 500)[0])
    expected = [response[lag:] @ response[: 500 - lag] / (response @ response) for lag in range(6)]
    np.testing.assert_allclose(autocorrelation(states("arma"), start), expected, atol=0.012)


def test_persistence_is_the_papers_and_the_error_names_the_lowest_rank_that_works():
    assert persistence_for(100, 3) == pytest.approx(1 - np.log(100) / 9)
    with pytest.raises(InputError, match="--rank of 3 or more"):
        persistence_for(100, 2)
