"""Thinning a graph to each code's strongest edges."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.graph.graph_format import EVIDENCE, OBSERVED

Rows = NDArray[np.int64]


def strongest_rows(batches: Iterable[pa.RecordBatch], codes: pa.Array, top_k: int) -> Rows:
    """The row numbers, in order, of the edges that are among the `top_k` of either end.

    The order is that of the `neighbours` query: positive observed edges first, then by z-score, then the lower code.
    """
    owner, row, z_score = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)
    ahead = np.empty(0, bool)
    to_beat = np.full(len(codes), np.nan)  # NaN until a code has its fill.
    last_is_ahead = np.zeros(len(codes), bool)
    start = 0
    for batch in batches:
        scores = np.nan_to_num(batch["z_score"].to_numpy(zero_copy_only=False), nan=-np.inf)
        observed = pc.equal(batch["evidence"], OBSERVED).fill_null(False).to_numpy(zero_copy_only=False) & (scores > 0)
        for end in ("source", "target"):
            owners = pc.index_in(batch[end], codes).to_numpy()
            higher = ~(scores <= to_beat[owners])
            hopeful = np.flatnonzero(np.where(observed == last_is_ahead[owners], higher, observed))
            owner = np.append(owner, owners[hopeful])
            row = np.append(row, start + hopeful)
            z_score = np.append(z_score, scores[hopeful])
            ahead = np.append(ahead, observed[hopeful])
        order = np.lexsort((row, -z_score, ~ahead, owner))
        place = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        last, kept = order[place == top_k - 1], order[place < top_k]
        to_beat[owner[last]], last_is_ahead[owner[last]] = z_score[last], ahead[last]
        owner, row, z_score, ahead = owner[kept], row[kept], z_score[kept], ahead[kept]
        start += len(batch)
    return np.unique(row)


def take_rows(batches: Iterable[pa.RecordBatch], rows: Rows) -> Iterator[pa.RecordBatch]:
    start = 0
    for batch in batches:
        first, last = np.searchsorted(rows, [start, start + len(batch)])
        if last > first:
            yield batch.take(rows[first:last] - start)
        start += len(batch)


def what_remains(
    kept: Iterable[pa.RecordBatch], precedes: pa.Table, codes: pa.Array
) -> tuple[pa.Table, dict[str, object]]:
    """The PRECEDES of the edges that are kept, and the manifest's counts of those edges."""

    def pair_numbers(rows: pa.RecordBatch | pa.Table) -> Rows:
        one, other = (pc.index_in(rows[end], codes).to_numpy().astype(np.int64) for end in ("source", "target"))
        return np.minimum(one, other) * len(codes) + np.maximum(one, other)

    pairs, direct = [np.empty(0, np.int64)], 0
    kinds: Counter[str | None] = Counter()
    for batch in kept:
        pairs.append(pair_numbers(batch))
        direct += batch["direct"].true_count
        kinds.update(batch["evidence"].to_pylist())
    precedes = precedes.filter(np.isin(pair_numbers(precedes), np.concatenate(pairs)))
    evidence = {kind: kinds[kind] for kind in EVIDENCE}
    return precedes, {"evidence": evidence, "direct_edges": direct, "precedes": len(precedes)}
