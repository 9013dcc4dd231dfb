"""Agreement with outside ratings of relatedness: Spearman's correlation and its permutation test."""

import logging
from collections.abc import Mapping
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from kgbuild.errors import InputError
from kgbuild.graph.pair_files import place_pairs, read_pair_table
from kgbuild.support.arrays import Floats
from kgbuild.validation.decimal_columns import numbers
from kgbuild.validation.scorers import Scorer

log = logging.getLogger(__name__)

_PERMUTATIONS = 9_999
_RANKS_AT_ONCE = 1 << 21
_FEWEST_PAIRS = 3


def read_ratings(path: Path, nodes: pd.DataFrame) -> pd.DataFrame:
    """`row, column, rating`, with the mean for a pair that is rated more than once."""
    table, rows = read_pair_table(path, {"rating": ("rating", "score", "relatedness")}, {})
    if (unrated := rows["rating"].isin(["", "NA"])).any():
        log.info(f"{path}: left out {unrated.sum():,} row(s) with no rating.")
    rows = rows[~unrated]
    rows, _ = place_pairs(rows.assign(rating=numbers(rows["rating"], table, table.names["rating"])), nodes, path)
    rated = rows.groupby(["row", "column"])["rating"].mean().reset_index()
    if len(rated) < len(rows):
        log.info(f"{path}: {len(rows):,} ratings are of {len(rated):,} pairs. Each pair gets its mean.")
    if len(rated) < _FEWEST_PAIRS or rated["rating"].min() == rated["rating"].max():
        raise InputError(
            f"{path} rates {len(rated)} pair(s) of the graph's codes. A correlation needs {_FEWEST_PAIRS} or more, "
            "not all rated the same."
        )
    return rated


def correlate(rated: pd.DataFrame, scorers: Mapping[str, Scorer], seed: int) -> pd.DataFrame:
    row, column, rating = (rated[name].to_numpy() for name in ("row", "column", "rating"))
    rows = [
        (name, len(rated), *spearman(scorer.pairs(row, column), rating, seed))
        for name, scorer in scorers.items()
        if len(rated)
    ]
    return pd.DataFrame(rows, columns=["score", "pairs", "spearman", "p_value"])


def spearman(scores: Floats, ratings: Floats, seed: int) -> tuple[float, float]:
    """The correlation, and the chance of one as high if the ratings were shuffled. NaN if either never varies."""
    from scipy import stats  # Slow to import, and needed only here.

    one, other = (stats.rankdata(values) - (len(values) + 1) / 2 for values in (scores, ratings))
    if not (one.any() and other.any()):
        return nan, nan
    test = stats.permutation_test(
        (other,),
        lambda shuffled, axis: shuffled @ one,
        permutation_type="pairings",
        vectorized=True,
        n_resamples=_PERMUTATIONS,
        batch=max(1, _RANKS_AT_ONCE // len(one)),
        alternative="greater",
        random_state=np.random.default_rng(seed),
    )
    return float(test.statistic / np.sqrt((one @ one) * (other @ other))), float(test.pvalue)
