"""Direct edges and order in time, against their formulas and on simulations."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from benchmarks import chains, ordered
from benchmarks.cohorts import Cohort, edges_and_orders
from kgbuild.inference import partial_correlation
from kgbuild.inference.patient_evidence import patient_evidence
from kgbuild.settings import InferSettings

ORDER_COLUMNS = ("row_first", "column_first", "row_leads", "column_leads")


def pairs_of(has):
    both = has.T.astype(int) @ has
    row, column = np.nonzero(np.triu(both, 1))
    pairs = {"row": row, "column": column, "both": both[row, column], "together": both[row, column] // 2}
    return (
        pairs | {name: np.zeros(len(row), int) for name in ORDER_COLUMNS} | {"median_days": 1.0 + np.arange(len(row))}
    )


def evidence(has, edges, *, pairs=None, observed=None, siblings=(), **settings):
    pairs = pairs or pairs_of(has)

    def read_pairs(columns):
        for some in np.array_split(np.arange(len(pairs["row"])), 7):
            yield {name: pairs[name][some] for name in columns}

    row, column = np.array(edges, np.int32).reshape(-1, 2).T
    return patient_evidence(
        read_pairs,
        code_patients=has.sum(axis=0),
        patients=len(has),
        row=row,
        column=column,
        observed=np.ones(len(row), bool) if observed is None else observed,
        siblings=np.array(siblings, np.int32).reshape(-1, 2),
        settings=InferSettings(**settings),
    )


def tree(patients, codes, seed):
    """Each code follows an earlier one."""
    rng = np.random.default_rng(seed)
    has = rng.random((patients, codes)) < rng.uniform(0.02, 0.1, codes)
    for code in range(1, codes):
        has[:, code] |= has[:, rng.integers(code)] & (rng.random(patients) < rng.uniform(0.05, 0.7))
    return has


def corrected(p, correction):
    return stats.false_discovery_control(p, method="by") if correction == "by" else np.minimum(p * len(p), 1)


def literal_end(has, code, partner, given):
    """The partial correlation, and the z-scores for shares of 0 and 1/3, from regressions over the patients."""
    n, spread = len(has), has.std(axis=0)
    both, expected = has[has[:, code]].sum(axis=0), has[:, code].sum() * has.mean(axis=0)
    score = (both - np.sqrt(both) - expected) / spread
    closest = [other for other in np.argsort(-score) if other != code and score[other] > 0][:given]
    design = np.column_stack([np.ones(n), *(has[:, other] for other in closest if other != partner)])
    ends = has[:, [code, partner]].astype(float)
    residuals = ends - design @ np.linalg.lstsq(design, ends)[0]
    count, chance = both[partner], expected[partner]
    explained = max(count - chance - residuals[:, 0] @ residuals[:, 1], 0)
    allowed = chance + explained / (1 - np.array([0, 1 / 3]) * min(residuals.var(axis=0) / ends.var(axis=0)))
    deviance = 2 * (stats.poisson.logpmf(count, count) - stats.poisson.logpmf(count, allowed))
    z = np.sign(count - allowed) * np.sqrt(deviance * chance / (n * residuals.var(axis=0).prod()))
    return np.corrcoef(residuals.T)[0, 1], *(z if count > chance else [np.nan, np.nan])


@pytest.mark.parametrize("correction", ["by", "bonferroni"])
def test_direct_edges_follow_their_formula(correction, monkeypatch):
    monkeypatch.setattr(partial_correlation, "GIVEN_CODES", 4)
    monkeypatch.setattr(partial_correlation, "_CODES_AT_ONCE", 3)
    monkeypatch.setattr(partial_correlation, "_EDGES_AT_ONCE", 50)
    has, edges = tree(1_000, 20, seed=0), list(combinations(range(20), 2))
    observed = np.arange(len(edges)) % 5 > 0
    ends = [min(literal_end(has, *edge, 4), literal_end(has, *edge[::-1], 4)) for edge in edges]
    correlation, any_remains, more_than_noise = np.transpose(ends)
    p = np.where(more_than_noise > 1.28, stats.norm.sf(any_remains), 1)
    tested, direct = observed & ~np.isnan(any_remains), np.zeros(len(edges), bool)
    direct[tested] = corrected(p[tested], correction) <= 0.05

    row, column = np.transpose(edges)
    partial = partial_correlation.partial_correlations(
        [pairs_of(has)], has.sum(axis=0), len(has), row, column, np.empty((0, 2), int)
    )
    np.testing.assert_allclose(partial.log_p, np.where(np.isnan(any_remains), np.nan, np.log(p)), rtol=1e-4)
    found = evidence(has, edges, observed=observed, correction=correction)
    np.testing.assert_allclose(found.partial_correlation, correlation, atol=1e-5)
    np.testing.assert_array_equal(found.direct, direct)
    assert (
        min(direct.sum(), (observed & ~direct & (more_than_noise > 0)).sum(), (observed & (more_than_noise <= 0)).sum())
        > 5
    )


@pytest.mark.parametrize(("kept", "siblings"), [(1.0, []), (0.98, []), (0.7, [(0, 1)])])
def test_near_copies_do_not_explain_each_other_away(kept, siblings):
    draws = np.random.default_rng(0).random((4, 5_000))
    disease = draws[0] < 0.1
    drug = disease & (draws[1] < 0.5) | (draws[2] < 0.02)
    has = np.column_stack([disease, disease & (draws[3] < kept), drug])
    found = evidence(has, [(0, 1), (0, 2), (1, 2)], siblings=siblings)
    assert found.direct[1:].all()
    np.testing.assert_allclose(found.partial_correlation[1:], np.corrcoef(has.T)[2, :2], atol=1e-5)
    assert np.isnan(found.partial_correlation[0]) == bool(siblings)


def test_siblings_that_are_not_copies_still_explain():
    draws = np.random.default_rng(0).random((3, 20_000))
    disease = draws[0] < 0.2
    has = np.column_stack([disease, disease & (draws[1] < 0.15), disease & (draws[2] < 0.5)])
    found = evidence(has, [(0, 2), (1, 2)], siblings=[(0, 1)])
    assert found.direct.tolist() == [True, False]
    assert np.isfinite(found.partial_correlation).all()


def test_a_rare_pair_that_nothing_explains_is_direct():
    has = np.zeros((20_000, 2), bool)
    has[:12, 0] = has[5:20, 1] = True
    assert evidence(has, [(0, 1)]).direct.all()


def test_what_patients_cannot_tell_is_unknown():
    has = np.array([[1, 1, 0, 0], [1, 0, 1, 0]] * 20, bool)
    found = evidence(has, [(0, 1), (1, 2), (2, 3)])
    assert found.patients.tolist() == [10, 0, 0]
    np.testing.assert_allclose(found.partial_correlation, [np.nan, -1, np.nan])
    assert not found.direct.any()
    assert np.isnan([found.source_first, found.order_q_value]).all()
    assert len(found.precedes.earlier) == len(evidence(has, []).direct) == 0


@pytest.mark.parametrize("correction", ["by", "bonferroni"])
def test_order_follows_its_formula(correction):
    has, rng = tree(1_000, 16, seed=1), np.random.default_rng(0)
    pairs = pairs_of(has)
    counts = rng.poisson(rng.choice([1, 8, 30], (4, len(pairs["row"]))))
    pairs |= dict(zip(ORDER_COLUMNS, counts, strict=True))
    chosen = np.flatnonzero(rng.random(counts.shape[1]) < 0.8)
    edges = np.column_stack([pairs["row"], pairs["column"]])[chosen]
    p = np.full(len(chosen), np.nan)
    for edge, (a, b, c, d) in enumerate(counts.T[chosen]):
        if a + b >= 6 and c + d >= 6:
            larger = max(stats.binomtest(a, a + b).pvalue, stats.binomtest(c, c + d).pvalue)
            p[edge] = larger if (a - b) * (c - d) > 0 else 1
    q = p.copy()
    q[~np.isnan(p)] = corrected(p[~np.isnan(p)], correction)
    expected = []
    for edge in np.flatnonzero(q <= 0.05):
        a, b = counts[:2, chosen[edge]]
        ends = edges[edge] if a > b else edges[edge][::-1]
        expected.append((*ends, a + b, max(a, b) / (a + b), pairs["median_days"][chosen[edge]], q[edge]))

    found = evidence(has, edges, pairs=pairs, correction=correction)
    np.testing.assert_allclose(found.order_q_value, q)
    np.testing.assert_array_equal(found.patients, pairs["together"][chosen])
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(found.source_first, (counts[0] / (counts[0] + counts[1]))[chosen])
    np.testing.assert_allclose(np.column_stack(list(vars(found.precedes).values())), sorted(expected))
    assert {earlier < later for earlier, later, *_ in expected} == {True, False}


@pytest.mark.parametrize("records", ["one day", "states", "visits"])
def test_links_of_simulated_chains_are_direct_and_little_else_is(records):
    score = chains.score(chains.Chains(12_000, records, confounded=True), [200])
    assert score["indirect edges"] > 0.5
    assert score["false share"] <= 0.05
    assert score["power"] >= 0.8


def test_simulated_orders_are_found_and_seeming_ones_are_not():
    score = ordered.score(ordered.Ordered(6_000, pairs_a_kind=5, prevalence=0.15), [200])
    assert score["false share"] <= 0.05
    assert min(score[kind] for kind in ordered.ORDERED) >= 0.8


def test_a_frequent_code_does_not_precede_a_rare_one():
    edges, orders = edges_and_orders(Cohort(3_000, codes=60, conditions=5, prevalence=0.2).draw(200)[0])
    assert (abs(edges["source_first"] - 0.5) > 0.15).sum() > 20
    assert edges["order_q_value"].count() > 100
    assert orders.empty
