"""Choosing the edges: every pair is tested, and only those that could pass are held in memory."""

import numpy as np
import pandas as pd

from kgbuild.inference.cooccurrence import Floats, above_diagonal
from kgbuild.inference.significance import (
    benjamini_yekutieli,
    evidence,
    evidence_needed,
    harmonic_sum,
    log_p_values,
    z_scores,
)
from kgbuild.settings import InferSettings


class EdgeSelection:
    """Give it every block with `add`, then ask for the `edges`."""

    def __init__(self, codes: int, settings: InferSettings) -> None:
        self.tests = codes * (codes - 1) // 2
        self._settings = settings
        largest_useful = np.log(settings.fdr / harmonic_sum(self.tests))
        # A little slack, so that rounding cannot lose a pair on the boundary.
        self._evidence_needed = evidence_needed(largest_useful, settings.alternative) - 1e-6
        self._candidates: list[pd.DataFrame] = []

    def add(self, rows: slice, pmi: Floats, std_error: Floats, observed: Floats) -> None:
        z = z_scores(pmi, std_error)
        chosen = (evidence(z, self._settings.alternative) >= self._evidence_needed) & above_diagonal(z)
        row, column = np.nonzero(chosen)
        self._candidates.append(
            pd.DataFrame(
                {
                    "row": (row + rows.start).astype(np.int32),
                    "column": (column + rows.start).astype(np.int32),
                    "pmi": pmi[chosen],
                    "std_error": std_error[chosen],
                    "count": observed[chosen].astype(np.int64),
                }
            )
        )

    def edges(self) -> pd.DataFrame:
        """`row, column, pmi, std_error, count, q_value` of the significant pairs, in row order."""
        pairs = pd.concat(self._candidates, ignore_index=True)
        z = z_scores(pairs["pmi"].to_numpy(), pairs["std_error"].to_numpy())
        q_value = np.exp(benjamini_yekutieli(log_p_values(z, self._settings.alternative), self.tests))
        return pairs.assign(q_value=q_value)[q_value <= self._settings.fdr]
