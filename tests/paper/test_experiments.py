"""The paper's claims, and our departures from them, on a few seeded runs."""

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.paper import global_null
from benchmarks.paper.__main__ import main
from benchmarks.paper.decay import slopes
from benchmarks.paper.design import CLEAR_SIGNAL, CODES, LOWER_RANK, RANK
from benchmarks.paper.max_errors import max_errors
from benchmarks.paper.output import mean_and_error
from benchmarks.paper.population import low_rank_truth, population_pmi
from benchmarks.paper.power import discoveries
from benchmarks.paper.standardised import estimates, pairs_of
from kgbuild.simulation import random_embeddings

LENGTH = 400
SMALL = ((500, LENGTH),)
BY_PATIENTS = ((125, LENGTH), *SMALL, (1_500, LENGTH))


def one_run(signal):
    return {name: result for (name, _), result in estimates(signal, 1, (LENGTH,)).items()}


def test_low_rank_beats_empirical_but_not_zero_at_the_papers_signal():
    errors = max_errors(1.0, "ar1", BY_PATIENTS, 2).mean()
    assert 5 * errors["All zeros"] < errors["Low rank"] < 0.9 * errors["Empirical"]


def test_the_error_falls_as_the_square_root_of_the_events():
    assert slopes(max_errors(1.0, "ar1", BY_PATIENTS, 2), BY_PATIENTS).mean() == pytest.approx(-0.5, abs=0.12)


@pytest.mark.parametrize("discourse", ["ar1", "sphere", "arma"])
def test_a_clear_signal_is_recovered_under_every_discourse(discourse):
    errors = max_errors(CLEAR_SIGNAL, discourse, SMALL, 2).mean()
    assert errors["Low rank"] < min(errors["Empirical"], errors["All zeros"] / 2)


def test_the_population_pmi_is_close_to_the_low_rank_truth():
    embeddings = random_embeddings(CODES, RANK, signal=1)
    truth = low_rank_truth(embeddings)
    assert np.abs(population_pmi(embeddings, batches=3) - truth).max() < 0.06 * truth.max()


@pytest.mark.parametrize("estimator", ["Empirical", "True rank", "True rank, summary"])
def test_errors_are_standard_normal_at_the_papers_signal(estimator):
    result = one_run(0.01)[estimator]
    quantiles = np.quantile(pairs_of(result.z), [0.025, 0.159, 0.5, 0.841, 0.975])
    np.testing.assert_allclose(quantiles, [-1.96, -1, 0, 1, 1.96], atol=0.2)
    assert result.coverage()[0] == pytest.approx(0.95, abs=0.02)


def test_without_a_signal_a_lower_rank_covers_too_little():
    assert one_run(0.01)[f"Rank {LOWER_RANK}"].coverage()[0] < 0.925


def test_low_rank_intervals_are_narrower_and_conservative_with_a_clear_signal():
    results = one_run(CLEAR_SIGNAL)
    assert results["True rank"].half_width()[0] < 0.9 * results["Empirical"].half_width()[0]
    assert 0.96 < results["True rank"].coverage()[0] < 0.995


def test_the_automatic_rank_is_the_true_one_only_with_a_clear_signal():
    assert one_run(0.01)["Automatic rank"].ranks[0] <= 4
    assert abs(one_run(CLEAR_SIGNAL)["Automatic rank"].ranks[0] - RANK) <= 2


def test_both_variances_keep_false_families_rare():
    rates = global_null.error_rates(20, (120,), codes=RANK, length=400)[120]
    assert rates[global_null.SUMMARY] <= 0.25
    assert rates[global_null.PATIENT] <= 0.25


def test_the_skew_of_the_logarithm_fades_with_the_sample():
    assert global_null.poisson_rate(400) > 0.08
    assert global_null.poisson_rate(400_000) == pytest.approx(1 - np.exp(-0.05), abs=0.001)


def test_power_rises_from_none_to_all():
    assert discoveries(1.0, 1)["Power"].max() < 0.02
    clear = discoveries(CLEAR_SIGNAL, 1)
    assert clear["Power"].min() > 0.95
    assert clear["FDP"].max() < 0.05


def test_the_monte_carlo_error_is_that_of_a_mean():
    assert mean_and_error([1, 2, 3, 6], 2) == "3.00 ± 1.08"


def test_the_command_prints_a_table_and_draws_its_figure(tmp_path, capsys, monkeypatch):
    rates = global_null.error_rates(2, (100,), codes=RANK, length=100).reindex(columns=global_null.SIZES)
    monkeypatch.setattr(global_null, "error_rates", lambda runs: rates.fillna(0.1))
    main(["--only", "null", "--images", str(tmp_path / "new")])
    assert f"| {global_null.SUMMARY} | 0.10 ± 0.03 | 0.10 ± 0.03 | 0.10 ± 0.03 |" in capsys.readouterr().out
    assert imread(tmp_path / "new/paper-null.png").std() > 0


def test_one_run_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["--runs", "1"])
    assert "at least 2 runs" in capsys.readouterr().err
