"""From a pair's estimate to the columns that users see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kgbuild.inference.p_values import NullDistribution, z_scores
from kgbuild.inference.pmi import empirical_pmi, expected_counts
from kgbuild.linalg.cosine import paired_products, unit_rows
from kgbuild.support.arrays import Floats


@dataclass(frozen=True)
class PairStatistics:
    embeddings: Floats
    margins: Floats
    # Rows whose inner product is the expected count. Graphs of format version 1 have none.
    independence: Floats | None
    floor: float
    null: NullDistribution

    def columns(self, pairs: pd.DataFrame) -> dict[str, Any]:
        """From `row, column, pmi, std_error, count`, and from `z_score` and `log_p` if they are given."""
        row, column, pmi, std_error, count = (
            pairs[name].to_numpy() for name in ("row", "column", "pmi", "std_error", "count")
        )
        z = pairs["z_score"].to_numpy() if "z_score" in pairs else z_scores(pmi, std_error)
        log_p = pairs["log_p"].to_numpy() if "log_p" in pairs else self.null.log_p(z)
        return {
            "pmi": pmi,
            "pmi_empirical": empirical_pmi(count, expected_counts(self.margins, row, column), self.floor),
            "std_error": std_error,
            "z_score": z,
            "p_value": np.exp(log_p),
            "log10_p": log_p / np.log(10),
            "cosine": np.clip(paired_products(self._directions, row, column), -1, 1),
            "count": count,
            "expected": np.full(len(row), np.nan)
            if self.independence is None
            else paired_products(self.independence, row, column),
        }

    @cached_property
    def _directions(self) -> Floats:
        return unit_rows(self.embeddings)
