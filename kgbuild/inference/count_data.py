"""Counts as the method is given them, with no trace of where they are stored."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.errors import InputError
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.linalg.sparse import row_sums

Layer = Literal["count", "damped"]


@dataclass(frozen=True)
class CountData:
    """Every matrix is an upper triangle in the order of `codes`. The large ones are read only when called for."""

    # `code, patients, events, domain`. The two numbers are NaN where the counts do not say.
    codes: pd.DataFrame
    total: csr_array
    folds: int
    read_folds: Callable[[Layer], Iterator[csr_array]]
    # None for plain totals, such as another tool's.
    read_damped_total: Callable[[], csr_array] | None
    # The pairs of codes that one source code maps to together, as rows of two positions.
    siblings: NDArray[np.integer]
    # Counts below this were hidden, and `imputed` has draws to stand for them.
    min_cell: int
    imputed: csr_array | None
    pairs_per_event: float | None
    # For each code and stratum, a layer's row sum off the diagonal, or the events. None if not adjusted.
    read_strata: Callable[[Layer | Literal["events"]], NDArray[np.int64] | None]
    # Whether codes such as LOINC:2345-7:high are the levels of lab tests.
    has_lab_levels: bool = False

    def plain(self) -> Cooccurrence:
        events = self.codes["events"].to_numpy(float)
        return Cooccurrence(self.total, partial(self.read_folds, "count"), self.folds, events)

    @property
    def nothing_recurs(self) -> bool:
        """As in records of one visit, where a pair's count is its number of patients."""
        return bool((self.codes["events"].to_numpy(float) == self.codes["patients"].to_numpy(float)).all())

    def without_unpaired_codes(self) -> Self:
        """A code that occurs with nothing has no PMI."""
        kept = row_sums(self.total) > 0
        if kept.sum() < 2:
            raise InputError("Only one code is in any pair, and a graph needs two. Count again with a wider --window.")
        if kept.all():
            return self

        def narrowed(upper: csr_array) -> csr_array:
            return upper[kept][:, kept]

        read_folds, read_damped, read_strata = self.read_folds, self.read_damped_total, self.read_strata
        return replace(
            self,
            codes=self.codes[kept].reset_index(drop=True),
            total=narrowed(self.total),
            read_folds=lambda layer: map(narrowed, read_folds(layer)),
            read_damped_total=None if read_damped is None else lambda: narrowed(read_damped()),
            siblings=(np.cumsum(kept) - 1)[self.siblings[kept[self.siblings].all(axis=1)]],
            imputed=None if self.imputed is None else narrowed(self.imputed),
            read_strata=lambda layer: None if (margins := read_strata(layer)) is None else margins[kept],
        )
