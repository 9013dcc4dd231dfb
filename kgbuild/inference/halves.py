"""Splitting counts into those of two halves of the folds, which share no patient."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.linalg.sparse import RunningSum
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress

Places = NDArray[np.intp]

_CELLS_KEPT_IN_MEMORY = 20_000_000


@dataclass(frozen=True)
class Halves:
    """Among some `codes`. Only the first half's folds can be read."""

    codes: Places
    first: Cooccurrence
    second: Cooccurrence

    def paired_in_both(self) -> "Halves":
        """Without the codes that lack a partner in either half."""
        kept = np.flatnonzero((self.first.partners > 0) & (self.second.partners > 0))
        if len(kept) == len(self.codes):
            return self
        return Halves(self.codes[kept], _among(self.first, kept), _among(self.second, kept)).paired_in_both()

    def shared_out(self, factors: Floats) -> tuple[Floats, Floats]:
        """Each half's factors of expected counts, from those of all patients and codes, by its share of the pairs."""
        first, second = self.first.partners, self.second.partners
        one, other = (own / (first + second) / np.sqrt(own.sum() / (first + second).sum()) for own in (first, second))
        return factors[self.codes] * one[:, None], factors[self.codes] * other[:, None]


def split_in_halves(counts: Cooccurrence, codes: Places, progress: Progress) -> Halves:
    """Each half is taken to share the codes out among the strata as all patients do."""
    folds, whole = counts.folds // 2, _among(counts, codes)
    total, kept, cells = RunningSum(), [], 0
    for fold in progress(islice(whole.read_folds(), folds), "Checking", folds):
        total.add(fold)
        if (cells := cells + fold.nnz) <= _CELLS_KEPT_IN_MEMORY:
            kept.append(fold)
    if len(kept) < folds:
        kept.clear()

    def read() -> Iterator[csr_array]:
        return iter(kept) if kept else islice(whole.read_folds(), folds)

    self_pairs = whole.self_pairs * folds / counts.folds
    first = replace(whole, total=total.result(), read_folds=read, folds=folds, self_pairs=self_pairs)
    return Halves(codes, first, replace(whole, total=whole.total - first.total, folds=counts.folds - folds))


def _among(counts: Cooccurrence, codes: Places) -> Cooccurrence:
    if len(codes) == counts.codes:
        return counts
    return replace(
        counts,
        total=counts.total[codes][:, codes],
        read_folds=lambda: (fold[codes][:, codes] for fold in counts.read_folds()),
        self_pairs=counts.self_pairs[codes],
        strata=None if counts.strata is None else counts.strata[codes],
    )
