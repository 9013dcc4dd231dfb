"""From a pair's estimate to the columns that users see."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from kgbuild.inference.cooccurrence import Floats
from kgbuild.inference.pmi import empirical_pmi
from kgbuild.inference.significance import NullDistribution, z_scores

_COSINES_AT_ONCE = 4096


@dataclass(frozen=True)
class PairDescriber:
    codes: pa.Array
    embeddings: Floats
    margins: Floats
    floor: float
    null: NullDistribution

    def columns(self, pairs: pd.DataFrame) -> dict[str, Any]:
        """Every edge column but `q_value`, from `row, column, pmi, std_error, count`."""
        row, column, pmi, std_error, count = (
            pairs[name].to_numpy() for name in ("row", "column", "pmi", "std_error", "count")
        )
        z = z_scores(pmi, std_error)
        log_p = self.null.log_p(z)
        expected = self.margins[row] * self.margins[column] / self.margins.sum()
        cosine = np.empty(len(pairs))
        for start in range(0, len(pairs), _COSINES_AT_ONCE):
            some = slice(start, start + _COSINES_AT_ONCE)
            cosine[some] = np.einsum("ik,ik->i", self._directions[row[some]], self._directions[column[some]])
        return {
            "source": self.codes.take(row),
            "target": self.codes.take(column),
            "pmi": pmi,
            "pmi_empirical": empirical_pmi(count, expected, self.floor),
            "std_error": std_error,
            "z_score": z,
            "p_value": np.exp(log_p),
            "log10_p": log_p / np.log(10),
            "cosine": np.clip(cosine, -1, 1),
            "count": count,
        }

    @cached_property
    def _directions(self) -> Floats:
        lengths = np.linalg.norm(self.embeddings, axis=1, keepdims=True)
        return np.divide(self.embeddings, lengths, out=np.zeros_like(self.embeddings), where=lengths > 0)
