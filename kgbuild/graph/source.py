"""Bringing a counts folder to the form that the statistics take."""

from collections.abc import Iterator

import pandas as pd
from scipy.sparse import csr_array

from kgbuild.counting.folder import Counts, read_folds, read_total
from kgbuild.errors import InputError
from kgbuild.inference.cooccurrence import Cooccurrence, row_sums


def testable_counts(counts: Counts) -> tuple[Cooccurrence, pd.DataFrame]:
    """The counts and the table of the codes that co-occur with anything. The others have no PMI."""
    total = read_total(counts)
    kept = row_sums(total) > 0
    if kept.sum() < 2:
        raise InputError("Only one code is in any pair, and a graph needs two. Count again with a wider --window.")

    def narrowed(upper: csr_array) -> csr_array:
        return upper if kept.all() else upper[kept][:, kept]

    def folds() -> Iterator[csr_array]:
        return map(narrowed, read_folds(counts))

    codes = counts.codes[kept].reset_index(drop=True)
    return Cooccurrence(narrowed(total), folds, counts.manifest["folds_used"]), codes
