"""The known pairs among a graph's codes, each once in its relation and category."""

import logging
from pathlib import Path

import pandas as pd

from kgbuild.codes import DOMAINS
from kgbuild.graph.pair_files import place_pairs, read_known_pairs

log = logging.getLogger(__name__)


def known_pairs(path: Path, nodes: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """`relation, category, row, column`, and the number of pairs outside the vocabulary."""
    pairs, outside = place_pairs(read_known_pairs(path), nodes, path)
    domain = nodes["domain"].tolist()
    pairs["category"] = [
        category or "-".join(sorted((domain[row], domain[column]), key=DOMAINS.index))
        for category, row, column in zip(pairs["category"], pairs["row"], pairs["column"], strict=True)
    ]
    distinct = pairs[["relation", "category", "row", "column"]].drop_duplicates()
    if repeats := len(pairs) - len(distinct):
        log.info(f"{path}: left out {repeats:,} row(s) that repeat a pair, in either order.")
    return distinct, outside
