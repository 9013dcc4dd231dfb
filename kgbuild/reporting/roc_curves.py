"""A validation's table and ROC curves, arranged for the page."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from kgbuild.graph.pair_files import AVERAGE
from kgbuild.support.arrays import Floats
from kgbuild.validation.run_validation import Validation

# Denser near zero, where good scores differ.
_FALSE_POSITIVE_RATES = np.linspace(0, 1, 201) ** 2


def validation_tables(validation: Validation) -> dict[str, dict[str, list[dict[str, Any]]]]:
    """The table's rows by relation and category, with None for a missing value."""
    tables: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for row in validation.table.to_dict("records"):
        cells = {str(name): None if pd.isna(value) else value for name, value in row.items()}
        tables.setdefault(row["relation"], {}).setdefault(row["category"], []).append(cells)
    return tables


def roc_curves(validation: Validation) -> dict[str, Any]:
    """Each score's true positive rates, for each relation's categories that have negatives, after their average.

    The average weights the curves by known pairs, so its area is the table's average AUC; a pooled curve's is not.
    """
    names = validation.table["score"].unique().tolist()
    relations = {}
    for relation, sample in validation.scores.groupby("relation"):
        groups = {category: pairs for category, pairs in sample.groupby("category") if not pairs["known"].all()}
        curves = {category: np.array([_curve(pairs, name) for name in names]) for category, pairs in groups.items()}
        if curves:
            weights = [pairs["known"].sum() for pairs in groups.values()]
            curves = {AVERAGE: np.average(list(curves.values()), axis=0, weights=weights), **curves}
            relations[relation] = [(category, curve.round(4).tolist()) for category, curve in curves.items()]
    return {"rates": _FALSE_POSITIVE_RATES.round(6).tolist(), "scores": names, "relations": relations}


def _curve(pairs: pd.DataFrame, score: str) -> Floats:
    false_positives, true_positives, _ = roc_curve(pairs["known"], pairs[score])
    return np.interp(_FALSE_POSITIVE_RATES, false_positives, true_positives)
