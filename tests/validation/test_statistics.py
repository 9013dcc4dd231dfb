from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from kgbuild.validation.auc import auc, average
from kgbuild.validation.negatives import NegativeSampler, frequency_bands
from kgbuild.validation.power import selected
from kgbuild.validation.ratings import spearman

tied_scores = st.lists(st.integers(0, 5), min_size=2, max_size=25).map(lambda values: np.array(values, float))


@given(tied_scores, tied_scores)
def test_auc_and_its_variance_are_delongs(known, negative):
    wins = np.array([[1 if x > y else 0.5 if x == y else 0 for y in negative] for x in known])
    variance = wins.mean(axis=1).var(ddof=1) / len(known) + wins.mean(axis=0).var(ddof=1) / len(negative)
    area = auc(known, negative, len(negative))
    assert (area.value, area.variance) == pytest.approx((wins.mean(), variance))


@pytest.mark.parametrize(("size", "shift"), [(30, 0.0), (30, 1.5), (200, 2.0)])
def test_intervals_cover_the_true_auc(size, shift):
    rng = np.random.default_rng(0)
    truth = stats.norm.cdf(shift / np.sqrt(2))
    areas = [auc(rng.normal(shift, size=size), rng.normal(size=size), size) for _ in range(2000)]
    averages = [average(two, [1, 3]) for two in zip(areas[::2], areas[1::2], strict=True)]
    for some in (areas, averages):
        assert 0.93 < np.mean([low < truth < high for low, high in (area.interval() for area in some)]) < 0.975


def test_no_interval_claims_certainty_and_repeated_negatives_add_none():
    perfect = auc(np.array([2.0, 3, 4]), np.array([0.0, 1, 1]), 3)
    assert perfect.value == 1
    assert np.isnan(perfect.interval()).all()
    assert np.isnan(auc(np.ones(7), np.ones(7), 7).interval()).all()
    known, negative = np.arange(9.0), np.array([1.0, 4, 6])
    assert auc(known, np.tile(negative, 3), 3).interval() == pytest.approx(auc(known, negative, 3).interval())


@given(tied_scores, st.integers(0, 25), st.integers(1, 30))
def test_selection_in_blocks_is_the_top_with_ties_shared(scores, places, blocks):
    places = min(places, len(scores))
    expected = [np.clip((places - (scores > x).sum()) / (scores == x).sum(), 0, 1) for x in scores]
    found = selected(scores, np.array_split(scores, blocks), places)
    assert found == pytest.approx(expected)
    assert found.sum() == pytest.approx(places)


def test_negatives_are_uniform_over_the_unlisted_pairs_of_the_same_domains():
    domain = np.array([0, 1, 0, 1, 0, 0, 1, 2])
    known = {(0, 2), (0, 1), (3, 4)}
    sampler = NegativeSampler([domain], known, np.random.default_rng(0))
    for pair in ((0, 2), (3, 4)):
        alike = {each for each in combinations(range(8), 2) if sorted(domain[[*each]]) == sorted(domain[[*pair]])}
        drawn = [sampler.draw([pair])[0] for _ in range(1000)]
        assert set(drawn) == alike - known
        assert stats.chisquare([drawn.count(each) for each in alike - known]).pvalue > 0.01
        assert set(sampler.draw([pair] * len(alike - known))) == alike - known


def test_popularity_cannot_score_against_matched_negatives():
    rng = np.random.default_rng(0)
    events = rng.permutation(10**6 // np.arange(5, 1005))
    domain = rng.integers(2, size=1000)
    ends = np.sort(rng.choice(1000, (3000, 2), p=events / events.sum()), axis=1)
    known = sorted({(one, other) for one, other in ends.tolist() if one != other})

    def popularity_auc(groupings):
        negatives = NegativeSampler(groupings, set(known), rng).draw(known)
        assert not set(negatives) & set(known)
        assert sorted(domain[negatives].sum(axis=1)) == sorted(domain[known].sum(axis=1))
        return auc(events[known].prod(axis=1), events[negatives].prod(axis=1), len(known)).value

    assert popularity_auc([domain]) > 0.85
    assert popularity_auc([*frequency_bands(domain, events, rng), domain]) == pytest.approx(0.5, abs=0.03)


def test_spearman_is_scipys_and_its_p_value_counts_the_orderings():
    scores, ratings = np.array([0.3, 0.1, 0.1, 2, 5, -1]), np.array([1.0, 0, 2, 2, 3, 1])
    observed = stats.spearmanr(scores, ratings).statistic
    shuffled = np.corrcoef(stats.rankdata(scores), list(permutations(stats.rankdata(ratings))))[0, 1:]
    assert spearman(scores, ratings, 0) == pytest.approx((observed, np.mean(shuffled >= observed - 1e-12)))
    assert spearman(np.arange(50.0), np.arange(50.0) ** 2, 0) == pytest.approx((1, 1e-4))
    assert np.isnan(spearman(np.ones(6), ratings, 0)).all()
