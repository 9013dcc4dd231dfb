"""From simulated sequences to estimates and edges, through the product's functions but without its files."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_array

from benchmarks.paper.design import LEVEL
from kgbuild.counting.cohort import sorted_cohort
from kgbuild.counting.kernel import SparseRows
from kgbuild.counting.memory_plan import plan_count
from kgbuild.counting.pair_counter import ThreadCounter
from kgbuild.counting.passes import Passes
from kgbuild.events.stream import EventBatch, EventStream, ReadSummary
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.edge_selection import PairTests
from kgbuild.inference.fit import Estimates, Evidence, Fit
from kgbuild.inference.knit import fit_knit
from kgbuild.linalg.sparse import row_sums, upper_triangle
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.settings import CountSettings, InferSettings, MachineSettings
from kgbuild.settings.infer_settings import Alternative, Correction, Rank, Variance
from kgbuild.simulation import SimulatedSequences
from kgbuild.simulation.sequences import PAPER_WINDOW
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import silent


def count(
    drawn: SimulatedSequences, patients: int, length: int | None = None, *, folds: int = CountSettings.folds
) -> Cooccurrence:
    """The counts of the first `length` events of the first `patients` patients, who are put into folds in turn."""
    patient, day = drawn.events["patient"].to_numpy(), drawn.events["day"].to_numpy()
    code = np.asarray(drawn.events["code"].cat.codes, dtype=np.int32)
    kept = (patient < patients) & (length is None or day < length)
    batch = EventBatch(patient[kept], day[kept], code[kept], np.arange(patients, dtype=np.uint64))
    # Counting sorts codes by name, and these names keep the order of the truth's rows.
    stream = EventStream(
        iter([batch]), ReadSummary([(f"{each:06}",) for each in range(len(drawn.codes))]), len(batch.day)
    )
    settings = CountSettings(window=PAPER_WINDOW, window_unit="events", folds=folds)
    with TemporaryDirectory() as name:
        plan = plan_count(stream.estimated_rows, MachineSettings(), Path(name))
        with sorted_cohort(stream, settings, plan, Path(name)) as cohort:
            if rare := len(drawn.codes) - len(cohort.vocabulary.codes):
                raise ValueError(f"{rare} codes are too rare to count, so the rows would not match the truth.")
            by_fold = groupby(Passes(cohort, plan, ThreadCounter()).cells(silent), itemgetter(0))
            uppers = [_matrix([cells for _, cells in blocks]) for _, blocks in by_fold]
    # The total comes last.
    return from_folds(uppers[:-1] or uppers)


def _matrix(blocks: list[SparseRows]) -> csr_array:
    _, lengths, columns, plain, _ = zip(*blocks, strict=True)
    return upper_triangle(np.concatenate(lengths), np.concatenate(columns), np.concatenate(plain))


def from_folds(by_fold: Sequence[csr_array]) -> Cooccurrence:
    total = csr_array(sum(fold.toarray() for fold in by_fold))
    # Each event is in about twice the window's number of pairs. Knit does not read this figure.
    events = row_sums(total) / (2 * PAPER_WINDOW)
    return Cooccurrence(total, by_fold.__iter__, len(by_fold), events)


def regrouped(counts: Cooccurrence, folds: int) -> Cooccurrence:
    """The same counts in fewer folds, without counting again."""
    by_fold = list(counts.read_folds())
    return from_folds([sum(by_fold[first + folds :: folds], start=by_fold[first]) for first in range(folds)])


def low_rank(counts: Cooccurrence, rank: Rank, variance: Variance) -> Fit:
    return fit_knit(counts, InferSettings(method="knit", rank=rank, variance=variance), silent)


def empirical(counts: Cooccurrence, variance: Variance) -> Fit:
    """The empirical PMI and its standard errors, which are those of knit at full rank, halved.

    At full rank the projection P is the identity, and knit's variance, that of P W + W P, is that of 2 W.
    """
    full = low_rank(counts, counts.codes, variance)

    def estimate(rows: slice) -> Estimates:
        doubled = full.estimate(rows)
        return Estimates(doubled.pmi, doubled.std_error / 2, {Evidence.KNIT: doubled.std_error / 2})

    return replace(full, estimate=estimate)


def matrices(fit: Fit) -> tuple[Floats, Floats]:
    """Codes x codes: the estimate and its standard errors."""
    codes = len(fit.spectrum.vectors)
    pmi = Symmetric.of(codes, lambda rows: fit.estimate(rows).pmi).whole()
    return pmi, Symmetric.of(codes, lambda rows: fit.estimate(rows).std_error).whole()


def edges(fit: Fit, correction: Correction = "by", alternative: Alternative = "greater") -> set[tuple[int, int]]:
    settings = InferSettings(method="knit", fdr=LEVEL, correction=correction, alternative=alternative)
    tests = PairTests([""] * len(fit.spectrum.vectors), settings, fit, [])
    tests.test_every_pair(silent, None, None)
    return {pair for block in tests.edges() for pair in zip(block["row"], block["column"], strict=True)}
