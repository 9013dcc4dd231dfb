"""The passes over a cohort that give each fold's counts and the total, within the memory for running sums."""

from collections.abc import Generator, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from kgbuild.counting.cohort import Cohort, Segment
from kgbuild.counting.kernel import SparseRows
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.pair_counter import CountJob, PairCounter
from kgbuild.counting.records import Records, has_rows_on_one_day
from kgbuild.counting.running_sums import BandSums, split_rows
from kgbuild.support.arrays import Int32s
from kgbuild.support.progress import Progress

Piece = Sequence[Segment]


class _Pass(NamedTuple):
    """Some rows, summed over pieces. Those of no fold belong to the total."""

    fold: int | None
    rows: range
    pieces: list[Piece]


class Passes:
    """`patients` (by fold) and `order_matters` are found on the way, and are complete once the cells have run out."""

    def __init__(self, cohort: Cohort, plan: MemoryPlan, counter: PairCounter) -> None:
        self._cohort, self._plan, self._counter = cohort, plan, counter
        self._codes = len(cohort.vocabulary.codes)
        self._piece_events = counter.piece_events(sum(segment.events for segment in cohort.segments), plan)
        self._patients: dict[tuple[int, int], int] = {}
        self.order_matters = False

    @property
    def patients(self) -> dict[int, int]:
        by_fold = groupby(sorted(self._patients.items()), lambda entry: entry[0][0])
        return {fold: sum(patients for _, patients in entries) for fold, entries in by_fold}

    def cells(self, progress: Progress) -> Generator[tuple[int | None, SparseRows]]:
        """Each fold's cells in row order, if there are several folds, and then the total's with None for a fold."""
        rows, codes, room = range(self._codes), self._codes, self._plan.sum_cells
        folds = {fold: self._pieces(list(own)) for fold, own in groupby(self._cohort.segments, lambda each: each.fold)}
        if self._cohort.settings.folds > 1:
            # A fold of several pieces needs running sums of its own, beside the total's.
            if any(len(pieces) > 1 for pieces in folds.values()):
                room //= 2
            bands = split_rows(rows, codes, room)
            passes = [
                _Pass(fold, band, pieces)
                for fold, pieces in folds.items()
                for band in (bands if len(pieces) > 1 else [rows])
            ]
            yield from self._with_total(passes, bands[0], progress)
            rows = rows[len(bands[0]) :]
        # Rows that had no room are counted again, which costs less than spilling every fold's cells would.
        bands = split_rows(rows, codes, self._plan.sum_cells)
        everyone = self._pieces(self._cohort.segments)
        yield from self._run([_Pass(None, band, everyone) for band in bands], progress)

    def _with_total(
        self, passes: list[_Pass], band: range, progress: Progress
    ) -> Iterator[tuple[int | None, SparseRows]]:
        total = BandSums(band, self._codes)
        for fold, cells in self._run(passes, progress):
            total.add(cells)
            yield fold, cells
        for block in split_rows(band, self._codes, self._plan.block_cells):
            yield None, total.take(block)

    def _run(self, passes: list[_Pass], progress: Progress) -> Iterator[tuple[int | None, SparseRows]]:
        if not passes:
            return
        jobs = [CountJob(partial(self._load, piece, each.fold), each.rows) for each in passes for piece in each.pieces]
        blocks = self._counter.count(jobs, self._codes, self._cohort.settings, self._plan)
        steps = progress(jobs, "Counting", len(jobs))
        try:
            for each in passes:
                sums = BandSums(each.rows, self._codes) if len(each.pieces) > 1 else None
                for piece, _ in zip(each.pieces, steps, strict=False):
                    for cells in _until(each.rows.stop, blocks):
                        if sums is None:
                            yield each.fold, cells
                            continue
                        sums.add(cells)
                        if piece is each.pieces[-1]:
                            for block in split_rows(cells.rows, self._codes, self._plan.block_cells):
                                yield each.fold, sums.take(block)
                del sums
            next(steps, None)
        finally:
            blocks.close()

    def _pieces(self, segments: list[Segment]) -> list[Piece]:
        pieces: list[list[Segment]] = []
        events = 0
        for segment in segments:
            if not pieces or events + segment.events > self._piece_events:
                pieces.append([])
                events = 0
            pieces[-1].append(segment)
            events += segment.events
        return list(pieces)

    def _load(self, piece: Piece, fold: int | None) -> tuple[Records, Int32s]:
        records, weights = self._cohort.load(piece)
        # By its place in the spill, because a piece can be loaded in several passes.
        if fold is not None or self._cohort.settings.folds == 1:
            self._patients[piece[0].fold, piece[0].places[0]] = len(weights)
        if self._cohort.settings.window_unit == "events" and has_rows_on_one_day(records):
            self.order_matters = True
        return records, weights


def _until(end_row: int, blocks: Iterator[SparseRows]) -> Iterator[SparseRows]:
    for cells in blocks:
        yield cells
        if cells.rows.stop == end_row:
            return
