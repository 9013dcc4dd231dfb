from dataclasses import replace

import numpy as np
import pytest

from benchmarks.paper.estimators import count, empirical, from_folds, low_rank, matrices, regrouped
from kgbuild.simulation import simulate_null
from tests import reference

CODES, PATIENTS, LENGTH, WINDOW = 6, 12, 40, 5


@pytest.fixture(scope="module")
def drawn():
    return simulate_null(CODES, patients=PATIENTS + 3, length=LENGTH + 10)


@pytest.fixture(scope="module")
def by_patient(drawn):
    prefix = drawn.events.query(f"patient < {PATIENTS} and day < {LENGTH}")
    records, codes = reference.records_of(list(prefix.itertuples(index=False)), "events")
    return [reference.patient_counts(record, codes, WINDOW, "events") for record in records.values()]


def dense_folds(counts):
    return [fold.toarray() for fold in counts.read_folds()]


def test_a_prefix_is_counted_as_the_paper_defines(drawn, by_patient):
    counts = count(drawn, PATIENTS, LENGTH, folds=PATIENTS)
    np.testing.assert_array_equal(dense_folds(counts), np.triu(by_patient))
    np.testing.assert_array_equal(counts.total.toarray(), np.triu(sum(by_patient)))


def test_regrouping_the_first_patients_equals_counting_them_again(drawn):
    first = from_folds(list(count(drawn, PATIENTS + 3, folds=PATIENTS + 3).read_folds())[:PATIENTS])
    np.testing.assert_array_equal(dense_folds(regrouped(first, 5)), dense_folds(count(drawn, PATIENTS, folds=5)))


def test_a_cohort_that_lacks_a_code_is_refused(drawn):
    lacking = replace(drawn, events=drawn.events[drawn.events["code"] != drawn.codes[0]])
    with pytest.raises(ValueError, match="too rare"):
        count(lacking, PATIENTS)


@pytest.mark.parametrize("variance", ["patient", "summary"])
def test_the_empirical_estimator_has_the_papers_variances(drawn, by_patient, variance):
    total = sum(by_patient)
    if variance == "patient":
        covariance = reference.patient_covariance(by_patient, 1e-3)
    else:
        covariance = reference.null_covariance(total, PATIENTS * (LENGTH * WINDOW - WINDOW**2))
    pmi, std_error = matrices(empirical(count(drawn, PATIENTS, LENGTH, folds=PATIENTS), variance))
    np.testing.assert_allclose(pmi, reference.empirical_pmi(total, 1e-3), atol=1e-12)
    pairs = ~np.eye(CODES, dtype=bool)
    expected = np.array([np.diag(covariance(code, code)) for code in range(CODES)])
    np.testing.assert_allclose(std_error[pairs] ** 2, expected[pairs])


def test_the_low_rank_estimator_is_the_papers(drawn, by_patient):
    expected, _ = reference.low_rank(reference.empirical_pmi(sum(by_patient), 1e-3), 2)
    np.testing.assert_allclose(matrices(low_rank(count(drawn, PATIENTS, LENGTH), 2, "summary"))[0], expected)
