"""Whether two codes go together directly, or by way of other codes.

Having each code is regressed, over patients, on having the codes closest to one of them. That is done from both ends
of an edge, and the end with the lower partial correlation stands. No matrix of all codes is inverted.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import kl_div, log_ndtr

from kgbuild.inference.patient_correlations import Batch, PatientCorrelations
from kgbuild.linalg.blocks import slices
from kgbuild.linalg.threads import in_parallel
from kgbuild.support.arrays import Floats, Int64s

GIVEN_CODES = 30
PATIENTS_A_GIVEN_CODE = 20
# A code is a noisy sign of a state, so it never explains all that the state does, and in a large cohort what it leaves
# is significant. A direct edge must keep more than this share, with 90% confidence. Chosen on benchmarks/chains.py.
SHARE_LEFT_BY_NOISE = 1 / 3
LEAST_Z = 1.28
# Codes that correlate this much stand for one thing, and do not explain each other's edges.
COPY_CORRELATION = 0.95
SIBLING_COPY_CORRELATION = 0.5
# Keeps a regression defined when one code is a sum of others.
RIDGE = 1e-6

_CODES_AT_ONCE = 64
_EDGES_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class PartialCorrelations:
    """For each edge; NaN where unknown.

    `log_p` tests whether any association remains, and is 0 unless clearly more does than noise would leave.
    """

    correlation: Floats
    log_p: Floats


def partial_correlations(
    batches: Iterable[Batch],
    code_patients: NDArray[np.integer],
    patients: int,
    row: NDArray[np.integer],
    column: NDArray[np.integer],
    siblings: NDArray[np.integer],
) -> PartialCorrelations:
    given = min(GIVEN_CODES, max(1, patients // PATIENTS_A_GIVEN_CODE))
    # Twice as many are kept, since some will be copies.
    correlations = PatientCorrelations(batches, code_patients, patients, keep=2 * given)
    weaker = _weaker_ends(correlations, _copy_groups(correlations, siblings), given, row, column)
    z_scores = np.empty((2, len(row)))
    for some in slices(0, len(row), _EDGES_AT_ONCE):
        ends = row[some].astype(np.int64), column[some].astype(np.int64)
        z_scores[:, some] = _z_scores(correlations, *ends, *weaker[:, some])
    # Siblings share patients by construction.
    codes = np.int64(len(code_patients))
    unknown = np.isin(row * codes + column, siblings[:, 0] * codes + siblings[:, 1])
    unknown |= (correlations.scale[row] == 0) | (correlations.scale[column] == 0)
    z_scores[:, unknown] = np.nan
    any_remains, more_than_noise = z_scores
    log_p, clear = np.where(np.isnan(any_remains), np.nan, 0), more_than_noise > LEAST_Z
    log_p[clear] = log_ndtr(-any_remains[clear])
    return PartialCorrelations(np.where(unknown, np.nan, weaker[0].clip(-1, 1)), log_p)


def _copy_groups(correlations: PatientCorrelations, siblings: NDArray[np.integer]) -> Int64s:
    """A label for each code, which near copies share."""
    code, place = np.nonzero(correlations.closest >= 0)
    one = np.concatenate([code, siblings[:, 0]], dtype=np.int64)
    other = np.concatenate([correlations.closest[code, place], siblings[:, 1]])
    least = np.repeat([COPY_CORRELATION, SIBLING_COPY_CORRELATION], [len(code), len(siblings)])
    copies = correlations.of(one, other) >= least
    links = coo_array((np.ones(copies.sum()), (one[copies], other[copies])), shape=(len(correlations.closest),) * 2)
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def _weaker_ends(
    correlations: PatientCorrelations,
    group: Int64s,
    given: int,
    row: NDArray[np.integer],
    column: NDArray[np.integer],
) -> Floats:
    """The three rows of `_regress`, for each edge."""
    codes, by_column = len(group), np.argsort(column)
    row_starts, column_starts = (
        np.concatenate([[0], np.bincount(end, minlength=codes).cumsum()]) for end in (row, column)
    )

    def from_ends(some: slice) -> list[tuple[Int64s, Floats]]:
        found = []
        for code in range(some.start, some.stop):
            as_row = np.arange(row_starts[code], row_starts[code + 1])
            as_column = by_column[column_starts[code] : column_starts[code + 1]]
            partners = np.concatenate([column[as_row], row[as_column]], dtype=np.int64)
            if len(partners):
                others = _given_codes(correlations.closest[code], group, code, given)
                found.append((np.append(as_row, as_column), _regress(correlations, group, code, others, partners)))
        return found

    weaker = np.full((3, len(row)), np.inf)
    for found in in_parallel(from_ends, slices(0, codes, _CODES_AT_ONCE)):
        for edges, results in found:
            lower = results[0] < weaker[0, edges]
            weaker[:, edges[lower]] = results[:, lower]
    return weaker


def _given_codes(closest: Int64s, group: Int64s, code: int, given: int) -> Int64s:
    """The closest codes, with one from each group of copies and none from the code's own."""
    closest = closest[(closest >= 0) & (group[closest] != group[code])]
    _, firsts = np.unique(group[closest], return_index=True)
    return closest[np.sort(firsts)[:given]]


def _regress(correlations: PatientCorrelations, group: Int64s, code: int, others: Int64s, partners: Int64s) -> Floats:
    """A code's partial correlation with each partner given the others, and the share of each one's variance left."""
    size = len(others)
    table = correlations.table(np.append(others, code), np.concatenate([others, [code], partners]))
    inverse = np.linalg.inv(table[:size, :size] + RIDGE * np.eye(size))
    # In these the code comes first, and then its partners.
    with_others = table[:size, size:]
    slopes = inverse @ with_others
    covariance = table[size, size + 1 :] - slopes[:, 0] @ with_others[:, 1:]
    left = 1 - np.einsum("ij,ij->j", slopes, with_others)
    own_left, partner_left = np.full(len(partners), left[0]), left[1:]
    # Where a partner or its copy is among the others, take that one out of the regression again.
    other, partner = np.nonzero(group[others, None] == group[partners])
    own_slope, partner_slope, pivot = slopes[other, 0], slopes[other, partner + 1], inverse[other, other]
    covariance[partner] += own_slope * partner_slope / pivot
    own_left[partner] += own_slope**2 / pivot
    partner_left[partner] += partner_slope**2 / pivot
    own_left, partner_left = np.maximum(own_left, RIDGE), np.maximum(partner_left, RIDGE)
    return np.array([covariance / np.sqrt(own_left * partner_left), own_left, partner_left])


def _z_scores(
    correlations: PatientCorrelations,
    row: Int64s,
    column: Int64s,
    partial: Floats,
    one_left: Floats,
    other_left: Floats,
) -> Floats:
    """Two rows: for the null hypotheses that none of an association remains, and that only what noise leaves does.

    Of the patients with both codes in excess of independence, the other codes explain X and R remain. Neither code's
    slope on the other keeps more than the share s of its plain value if R <= s v (R + X), where v is the lesser share
    of variance left. So the null hypothesis allows an excess of X / (1 - s v). The z-score is the signed root of the
    Poisson deviance from that, whose variance grows with the count, scaled to the variance that the regressions leave.
    """
    one, other = correlations.prevalence[row], correlations.prevalence[column]
    both, expected = correlations.both(row, column), correlations.patients * one * other
    dispersion = (1 - one) * (1 - other) * one_left * other_left
    remaining = partial * np.sqrt(correlations.patients * expected * dispersion)
    explained = np.maximum(both - expected - remaining, 0)
    allowed = expected + explained / (1 - np.outer([0, SHARE_LEFT_BY_NOISE], np.minimum(one_left, other_left)))
    # With no excess there is nothing to explain, as when codes meet in a window but most patients have both sometime.
    dispersion[(both <= expected) | (dispersion == 0)] = np.nan
    return np.asarray(np.sign(both - allowed) * np.sqrt(2 * np.maximum(kl_div(both, allowed), 0) / dispersion))
