"""Thinning a graph to each code's strongest edges."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Rows = NDArray[np.int64]


def strongest_rows(batches: Iterable[pa.RecordBatch], codes: pa.Array, top_k: int) -> Rows:
    """The row numbers, in order, of the edges that are among the `top_k` of either end by z-score.

    Ties go to the earlier row, which is the lower code, as in the `neighbours` query.
    """
    owner, row, z_score = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)
    to_beat = np.full(len(codes), np.nan)  # NaN until a code has its fill.
    start = 0
    for batch in batches:
        scores = np.nan_to_num(batch["z_score"].to_numpy(zero_copy_only=False), nan=-np.inf)
        for end in ("source", "target"):
            owners = pc.index_in(batch[end], codes).to_numpy()
            hopeful = np.flatnonzero(~(scores <= to_beat[owners]))
            owner = np.append(owner, owners[hopeful])
            row = np.append(row, start + hopeful)
            z_score = np.append(z_score, scores[hopeful])
        order = np.lexsort((row, -z_score, owner))
        place = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        last, kept = order[place == top_k - 1], order[place < top_k]
        to_beat[owner[last]] = z_score[last]
        owner, row, z_score = owner[kept], row[kept], z_score[kept]
        start += len(batch)
    return np.unique(row)


def take_rows(batches: Iterable[pa.RecordBatch], rows: Rows) -> Iterator[pa.RecordBatch]:
    start = 0
    for batch in batches:
        first, last = np.searchsorted(rows, [start, start + len(batch)])
        if last > first:
            yield batch.take(rows[first:last] - start)
        start += len(batch)
