import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from kgbuild.simulation import simulate_clinic


@pytest.fixture(scope="module")
def clinic():
    return simulate_clinic()


def test_events_are_sorted_distinct_and_cover_every_patient_and_code(clinic):
    rows = pd.MultiIndex.from_frame(clinic.events)
    assert rows.is_unique
    assert rows.is_monotonic_increasing
    assert clinic.events.patient.nunique() == 10_000
    assert clinic.events.groupby("code", observed=False).patient.nunique().min() >= 10


def test_patients_of_later_batches_are_new_people():
    assert simulate_clinic(10_050).events.patient.unique().tolist() == list(range(10_050))


def test_frequencies_and_record_lengths_are_skewed(clinic):
    for column in ("code", "patient"):
        sizes = clinic.events[column].value_counts()
        assert sizes.max() > 10 * sizes.median()


def test_chronic_codes_recur_more_than_acute_ones(clinic):
    dates = clinic.events.groupby(["code", "patient"], observed=True).date
    days_spanned = (dates.max() - dates.min()).dt.days.groupby("code", observed=True).median()
    alzheimers, pneumonia = days_spanned[["PheCode:290.11", "PheCode:480"]]
    assert pneumonia < 28 < alzheimers


def test_related_pairs_meet_at_visits_more_than_others(clinic):
    events, codes = clinic.events, pd.Index(clinic.dictionary.code)
    visit = events.groupby(["patient", "date"]).ngroup()
    recorded = sparse.csr_array((np.ones(len(events)), (visit, codes.get_indexer(events.code))))
    together = (recorded.T @ recorded).toarray()
    lift = together * together.sum() / np.outer(together.sum(axis=0), together.sum(axis=0))
    related = np.zeros(lift.shape, dtype=bool)
    related[codes.get_indexer(clinic.pairs.code1), codes.get_indexer(clinic.pairs.code2)] = True
    assert related.sum() == np.triu(related, 1).sum() == len(clinic.pairs)
    assert np.quantile(lift[related], 0.05) > np.quantile(lift[np.triu(~related, 1)], 0.99)


def test_alzheimers_disease_is_related_to_its_drugs(clinic):
    names = clinic.dictionary.set_index("code").name
    neighbours = set(names[clinic.pairs.code2[clinic.pairs.code1 == "PheCode:290.11"]])
    assert {"Donepezil", "Memantine", "Galantamine", "Rivastigmine"} <= neighbours
    assert "Metformin" not in neighbours
