"""The passes over a cohort that count the patients of each pair of codes, within the memory for running sums."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from kgbuild.counting.cohort import Cohort
from kgbuild.counting.histories import find_histories
from kgbuild.counting.median_gaps import OrderedPairs, may_have_order, median_gaps
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.patient_sums import (
    NUMBERS,
    PatientSums,
    add_patients,
    cells_of,
    empty_sums,
    row_bytes,
    words_by_case,
)
from kgbuild.counting.records import Records
from kgbuild.counting.running_sums import cells_in, split_by_size, split_rows
from kgbuild.support.arrays import Int64s
from kgbuild.support.parallel import parallel_map, thread_count, worker_threads
from kgbuild.support.progress import Progress

# `row`, `column`, each of NUMBERS, and `median_days`.
PairCells = dict[str, NDArray[Any]]
Prepared = TypeVar("Prepared")

_BLOCKS_FOR_A_THREAD = 16


def count_patient_pairs(cohort: Cohort, plan: MemoryPlan, progress: Progress, *, dated: bool) -> Generator[PairCells]:
    """Every pair of different codes that some patient has, in blocks, in order of row and column."""
    with worker_threads() as threads:
        passes = _Passes(cohort, plan, threads, dated)
        sizes = row_bytes(cohort.vocabulary.patients)
        for band in split_by_size(range(len(sizes) - 1), sizes[:-1], plan.sum_bytes - passes.gap_bytes):
            yield from passes.cells(band, progress)


class _Passes:
    """One pass for the sums of a band of rows, and more for the medians that those sums call for."""

    def __init__(self, cohort: Cohort, plan: MemoryPlan, threads: Executor, dated: bool) -> None:
        self._cohort, self._plan, self._threads, self._dated = cohort, plan, threads, dated
        self._codes = len(cohort.vocabulary.codes)
        self.gap_bytes = plan.sum_bytes // 4 if dated else 0
        events = np.array([segment.events for segment in cohort.segments])
        # Histories need about a third more memory than windows alone.
        pieces = split_by_size(range(len(events)), events, plan.piece_events * 3 // 4)
        self._pieces = [cohort.segments[piece.start : piece.stop] for piece in pieces]

    def cells(self, band: range, progress: Progress) -> Iterator[PairCells]:
        sums = self._sum(band, progress)
        waiting: list[tuple[range, Int64s, OrderedPairs]] = []
        size = 0
        blocks = split_rows(band, self._codes, self._plan.block_cells)
        for block in blocks:
            chosen, pairs = self._needing_medians(sums, block)
            waiting.append((block, chosen, pairs))
            size += pairs.sizes().sum()
            # With room for one more block like those so far, the medians seldom need a second pass.
            if size + size // len(waiting) >= self.gap_bytes or block is blocks[-1]:
                yield from self._with_medians(sums, waiting)
                waiting, size = [], 0

    def _sum(self, band: range, progress: Progress) -> PatientSums:
        sums, by_case = empty_sums(band, self._cohort.vocabulary.patients), words_by_case(dated=self._dated)
        blocks = split_rows(band, self._codes, cells_in(band, self._codes) // (_BLOCKS_FOR_A_THREAD * thread_count()))
        with closing(self._load(partial(find_histories, codes=self._codes, settings=self._cohort.settings))) as pieces:
            for piece in progress(pieces, "Counting patients", len(self._pieces)):
                list(self._threads.map(partial(add_patients, sums, *piece, by_case), blocks))
                del piece
        return sums

    def _needing_medians(self, sums: PatientSums, block: range) -> tuple[Int64s, OrderedPairs]:
        row, column, numbers = cells_of(sums, block if self._dated else block[:0])
        chosen = may_have_order(numbers)
        row, column = row[chosen], column[chosen]
        _, _, row_first, column_first, _, _ = numbers[:, chosen]
        earlier, later = np.where(row_first > column_first, (row, column), (column, row))
        return chosen, OrderedPairs(earlier, later, np.maximum(row_first, column_first))

    def _with_medians(self, sums: PatientSums, blocks: list[tuple[range, Int64s, OrderedPairs]]) -> Iterator[PairCells]:
        pairs = OrderedPairs(*np.concatenate([own for _, _, own in blocks], axis=1))
        medians = np.empty(len(pairs.earlier), np.float32)
        for part in split_by_size(range(len(medians)), pairs.sizes(), self.gap_bytes):
            with closing(self._load(lambda records: records)) as pieces:
                found = median_gaps(pairs.some(part), pieces, self._cohort.vocabulary.patients, self._threads)
            medians[part.start : part.stop] = found
        for block, chosen, _ in blocks:
            row, column, numbers = cells_of(sums, block)
            median_days = np.full(len(row), np.nan, np.float32)
            median_days[chosen], medians = medians[: len(chosen)], medians[len(chosen) :]
            yield {"row": row, "column": column, **dict(zip(NUMBERS, numbers, strict=True)), "median_days": median_days}

    def _load(self, prepare: Callable[[Records], Prepared]) -> Generator[Prepared]:
        return parallel_map(lambda piece: prepare(self._cohort.load(piece)[0]), self._pieces, self._threads, ahead=1)
