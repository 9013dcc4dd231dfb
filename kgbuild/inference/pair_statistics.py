"""From a pair's estimate to the columns that users see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from kgbuild.inference.p_values import NullDistribution, z_scores
from kgbuild.inference.pmi import empirical_pmi, expected_counts
from kgbuild.linalg.cosine import paired_cosines, unit_rows
from kgbuild.support.arrays import Floats


@dataclass(frozen=True)
class PairStatistics:
    embeddings: Floats
    margins: Floats
    floor: float
    null: NullDistribution

    def columns(self, pairs: pd.DataFrame) -> dict[str, Any]:
        """Every number of an edge but `q_value`, from `row, column, pmi, std_error, count` and, if known, `log_p`."""
        row, column, pmi, std_error, count = (
            pairs[name].to_numpy() for name in ("row", "column", "pmi", "std_error", "count")
        )
        z = z_scores(pmi, std_error)
        log_p = pairs["log_p"].to_numpy() if "log_p" in pairs else self.null.log_p(z)
        return {
            "pmi": pmi,
            "pmi_empirical": empirical_pmi(count, expected_counts(self.margins, row, column), self.floor),
            "std_error": std_error,
            "z_score": z,
            "p_value": np.exp(log_p),
            "log10_p": log_p / np.log(10),
            "cosine": np.clip(paired_cosines(self._directions, row, column), -1, 1),
            "count": count,
        }

    @cached_property
    def _directions(self) -> Floats:
        return unit_rows(self.embeddings)
