"""What distinct patients say about each edge: how many have it, whether it is direct, and which code comes first."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.multiple_testing import benjamini_yekutieli, bonferroni
from kgbuild.inference.partial_correlation import partial_correlations
from kgbuild.inference.patient_correlations import Batch
from kgbuild.inference.temporal_order import order_log_p
from kgbuild.settings import InferSettings
from kgbuild.support.arrays import Floats, Int64s
from kgbuild.support.parallel import prefetched

ReadPairs = Callable[[Sequence[str]], Iterable[Batch]]

_COUNTS = ("together", "row_first", "column_first", "row_leads", "column_leads")


@dataclass(frozen=True)
class Precedes:
    """The significant orders, sorted by `earlier` and then `later`, which are positions of codes.

    `patients` had their first occurrences on different days, and `share` of them had `earlier` first.
    """

    earlier: Int64s
    later: Int64s
    patients: Int64s
    share: Floats
    median_days: Floats
    q_value: Floats


@dataclass(frozen=True)
class PatientEvidence:
    """Arrays in the order of the edges, with NaN for what is unknown.

    An observed edge is `direct` if its partial correlation is significant and more than noise would leave. No other
    edge is direct.
    """

    patients: Int64s
    partial_correlation: Floats
    direct: NDArray[np.bool_]
    source_first: Floats
    order_q_value: Floats
    precedes: Precedes


def patient_evidence(
    read_pairs: ReadPairs,
    *,
    code_patients: NDArray[np.integer],
    patients: int,
    row: NDArray[np.integer],
    column: NDArray[np.integer],
    observed: NDArray[np.bool_],
    siblings: NDArray[np.integer],
    settings: InferSettings,
) -> PatientEvidence:
    """`read_pairs` gives the named columns for the pairs that any patient has, in batches.

    Those pairs and the edges are both sorted, with `row` below `column`. `observed` marks the positive edges that
    their own count supports. `siblings` has rows of two positions, the lower first.
    """
    batches = prefetched(iter(read_pairs(["row", "column", "both"])))
    partial = partial_correlations(batches, code_patients, patients, row, column, siblings)
    direct = _q_values(np.where(observed, partial.log_p, np.nan), settings) <= settings.fdr

    counts = _counts_of_edges(read_pairs, row, column)
    row_first, column_first = counts["row_first"], counts["column_first"]
    order_q = _q_values(order_log_p(row_first, column_first, counts["row_leads"], counts["column_leads"]), settings)
    apart = row_first + column_first
    return PatientEvidence(
        patients=counts["together"].astype(np.int64),
        partial_correlation=partial.correlation,
        direct=direct,
        source_first=np.divide(row_first, apart, out=np.full(len(row), np.nan), where=apart > 0),
        order_q_value=order_q,
        precedes=_precedes(np.flatnonzero(order_q <= settings.fdr), row, column, counts, order_q),
    )


def _q_values(log_p: Floats, settings: InferSettings) -> Floats:
    """Corrected over the p-values that are not NaN."""
    tested, q = ~np.isnan(log_p), np.full(len(log_p), np.nan)
    if tested.any():
        correct = bonferroni if settings.correction == "bonferroni" else benjamini_yekutieli
        q[tested] = np.exp(correct(log_p[tested], int(tested.sum())))
    return q


def _counts_of_edges(read_pairs: ReadPairs, row: NDArray[np.integer], column: NDArray[np.integer]) -> Batch:
    counts: Batch = {name: np.zeros(len(row), np.int32) for name in _COUNTS}
    counts["median_days"] = np.full(len(row), np.nan)
    edges = _keys(row, column)
    for batch in prefetched(iter(read_pairs(["row", "column", *counts]))):
        pairs = _keys(batch["row"], batch["column"])
        if not len(pairs):
            continue
        within = np.arange(*np.searchsorted(edges, [pairs[0], pairs[-1] + 1]))
        places = np.searchsorted(pairs, edges[within])
        found = pairs[places] == edges[within]
        for name, values in counts.items():
            values[within[found]] = batch[name][places[found]]
    return counts


def _keys(row: NDArray[np.integer], column: NDArray[np.integer]) -> Int64s:
    return (row.astype(np.int64) << 32) + column


def _precedes(
    edges: Int64s, row: NDArray[np.integer], column: NDArray[np.integer], counts: Batch, q: Floats
) -> Precedes:
    row_first, column_first = counts["row_first"][edges], counts["column_first"][edges]
    ends = np.array([row[edges], column[edges]], np.int64)
    earlier, later = np.where(row_first > column_first, ends, ends[::-1])
    patients = (row_first + column_first).astype(np.int64)
    share = np.maximum(row_first, column_first) / patients
    order = np.lexsort((later, earlier))
    median_days, q = counts["median_days"][edges[order]], q[edges[order]]
    return Precedes(earlier[order], later[order], patients[order], share[order], median_days, q)
