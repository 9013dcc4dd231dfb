"""The median days from one code's first occurrence to another's, for the few pairs that may have an order."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting.records import Records
from kgbuild.counting.running_sums import split_by_size
from kgbuild.counting.sorting import Days
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled
from kgbuild.support.parallel import thread_count

# The first so many patients of a pair stand for the rest.
MOST_GAPS = 1001

# No sign test reaches a two-sided p of 0.05 with a smaller lead, or a smaller square of its z-score.
_LEAST_LEAD = 6
_LEAST_CHI_SQUARE = 3.84
# A pair's place in every array but that of the gaps.
_PAIR_BYTES = 160
_ABSENT = -1


class OrderedPairs(NamedTuple):
    """Pairs of codes, with the number of patients in whom the `earlier` occurs first."""

    earlier: Int32s
    later: Int32s
    patients: Int32s

    def sizes(self) -> Int64s:
        """The bytes that finding each median takes."""
        return _PAIR_BYTES + 4 * np.minimum(self.patients, MOST_GAPS).astype(np.int64)

    def some(self, chosen: range) -> "OrderedPairs":
        return OrderedPairs(*(each[chosen.start : chosen.stop] for each in self))


def may_have_order(numbers: Int32s) -> Int64s:
    """The cells that occur together, and whose first days and leads both may pass a sign test in the same direction."""
    _, together, row_first, column_first, row_leads, column_leads = numbers
    cells = np.flatnonzero((together > 0) & (np.abs(row_leads - column_leads) >= _LEAST_LEAD))
    favoured = _favoured(row_first[cells], column_first[cells]) * _favoured(row_leads[cells], column_leads[cells])
    return cells[favoured > 0]


def _favoured(one: Int32s, other: Int32s) -> Int64s:
    lead = one.astype(np.int64) - other
    signs: Int64s = np.sign(lead) * ((np.abs(lead) >= _LEAST_LEAD) & (lead**2 >= _LEAST_CHI_SQUARE * (one + other)))
    return signs


def median_gaps(
    pairs: OrderedPairs, pieces: Iterable[Records], patients: Int64s, threads: Executor
) -> NDArray[np.float32]:
    """`patients` has each code's number. The pieces are read only as far as is needed."""
    wanted = np.minimum(pairs.patients, MOST_GAPS)
    ends = np.cumsum(wanted, dtype=np.int64)
    gaps, filled = np.empty(ends[-1], np.uint32), ends - wanted
    # A pair is looked for in the patients who have its rarer code.
    rarer = np.where(patients[pairs.earlier] <= patients[pairs.later], pairs.earlier, pairs.later)
    unfinished = np.argsort(rarer, kind="stable")

    def gather(records: Records, chosen: Int64s) -> None:
        starts = np.searchsorted(rarer[chosen], np.arange(len(patients) + 1))
        own, first_day = filled[chosen], np.full(len(patients), _ABSENT)
        earlier, later = (each[chosen].astype(np.uint16) for each in (pairs.earlier, pairs.later))
        _gather(
            records, starts, earlier, later, own, ends[chosen], gaps, first_day, np.empty(len(patients) + 1, np.int64)
        )
        filled[chosen] = own

    for records in pieces:
        work = patients[rarer[unfinished]]
        shares = split_by_size(range(len(work)), work, work.sum() // thread_count() + work.max())
        list(threads.map(partial(gather, records), [unfinished[each.start : each.stop] for each in shares]))
        if not len(unfinished := unfinished[filled[unfinished] < ends[unfinished]]):
            break

    for start, end in zip(ends - wanted, ends, strict=True):
        gaps[start:end].sort()
    lower, upper = gaps[ends - 1 - wanted // 2], gaps[ends - 1 - (wanted - 1) // 2]
    return (lower / 2 + upper / 2).astype(np.float32)


@compiled
def _gather(
    records: Records,
    starts: Int64s,
    earlier: NDArray[np.uint16],
    later: NDArray[np.uint16],
    filled: Int64s,
    ends: Int64s,
    gaps: Days,
    first_day: Int64s,
    present: Int64s,
) -> None:
    """The pairs from starts[c] to starts[c + 1] are those to look for in a patient who has code c."""
    for patient in range(len(records.starts) - 1):
        distinct = 0
        for event in range(records.starts[patient], records.starts[patient + 1]):
            code = present[distinct] = records.code[event]
            is_new = first_day[code] == _ABSENT
            first_day[code] = records.day[event] if is_new else first_day[code]
            distinct += is_new
        for place in range(distinct):
            for pair in range(np.uint64(starts[present[place]]), np.uint64(starts[present[place] + 1])):
                one, other = first_day[earlier[pair]], first_day[later[pair]]
                if (one != _ABSENT) & (one < other) & (filled[pair] < ends[pair]):
                    gaps[filled[pair]] = other - one
                    filled[pair] += 1
        for place in range(distinct):
            first_day[present[place]] = _ABSENT
