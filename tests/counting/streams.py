"""Counting events that are made up in memory, in batches and with sizes of the test's choosing."""

from collections import Counter

import numpy as np

from kgbuild.counting.cohort import sorted_cohort
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.pair_counter import ThreadCounter
from kgbuild.counts.from_cohort import write_counts
from kgbuild.events.stream import EventBatch, EventStream, ReadSummary
from kgbuild.settings import CountSettings
from kgbuild.support.progress import silent

ROOMY = MemoryPlan(
    budget=10**9, run_rows=10**6, chunk_events=10**6, piece_events=10**6, block_cells=10**5, sum_cells=10**7
)


def stream_of(rows, batch_rows=10**9, unused_code_sets=()):
    """Rows are (patient's hash, day, code set). As with a real source, a set is listed only once it has been read."""
    reading = ReadSummary(code_sets=list(unused_code_sets), rows=Counter(read=len(rows)))

    def batches():
        for first in range(0, len(rows), batch_rows):
            hashes, days, code_sets = zip(*rows[first : first + batch_rows], strict=True)
            reading.code_sets += [
                code_set for code_set in dict.fromkeys(code_sets) if code_set not in reading.code_sets
            ]
            # The first hash belongs to no row.
            distinct = list(dict.fromkeys([12345, *hashes]))
            columns = (
                [distinct.index(each) for each in hashes],
                days,
                [reading.code_sets.index(code_set) for code_set in code_sets],
            )
            yield EventBatch(*(np.array(column, np.int32) for column in columns), np.array(distinct, np.uint64))

    return EventStream(batches(), reading, len(rows))


def stream_of_columns(patient, day, code_set, code_sets):
    hashes = np.random.default_rng(0).integers(2**64, size=np.max(patient) + 1, dtype=np.uint64)
    batch = EventBatch(*(np.asarray(column, np.int32) for column in (patient, day, code_set)), hashes)
    return EventStream(iter([batch]), ReadSummary(code_sets=code_sets), len(day))


def numbered_code_sets(codes):
    return [(f"{code:05}",) for code in range(codes)]


def count_stream(stream, folder, plan=ROOMY, counter=None, **options):
    folder.mkdir(exist_ok=True)
    with sorted_cohort(stream, CountSettings(**{"min_patients": 1} | options), plan, folder) as cohort:
        return write_counts(cohort, stream.summary, plan, counter or ThreadCounter(), folder, silent)
