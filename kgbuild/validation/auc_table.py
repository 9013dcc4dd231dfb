"""The table of AUC and power: a row for each relation, category and score."""

import logging
from typing import Any

import pandas as pd

from kgbuild.graph.pair_files import AVERAGE, RELATIONS
from kgbuild.validation.auc import Auc, auc, average

log = logging.getLogger(__name__)

COLUMNS = ["relation", "category", "score", "pairs", "auc", "auc_low", "auc_high", "power"]


def summarise(scores: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """`found` has a column a score, and the index of the known pairs in `scores`."""
    rows = []
    for relation in RELATIONS:
        of_relation = scores[scores["relation"] == relation]
        areas: dict[str, list[Auc]] = {name: [] for name in found.columns}
        sizes = []
        for category, pairs in of_relation.groupby("category"):
            known, negative = pairs[pairs["known"]], pairs[~pairs["known"]]
            distinct = len(negative.drop_duplicates(["source", "target"]))
            _warn_of_few_negatives(f"{relation} {category}", len(known), distinct)
            sizes.append(len(known))
            for name, of_score in areas.items():
                of_score.append(auc(known[name].to_numpy(), negative[name].to_numpy(), distinct))
                rows.append(_row(relation, str(category), of_score[-1], found[name][known.index]))
        if sizes:
            everything = of_relation.index[of_relation["known"]]
            rows += [_row(relation, AVERAGE, average(areas[name], sizes), found[name][everything]) for name in areas]
    return pd.DataFrame(rows, columns=COLUMNS)


def _row(relation: str, category: str, area: Auc, found: "pd.Series[float]") -> tuple[Any, ...]:
    return relation, category, found.name, len(found), area.value, *area.interval(), found.mean()


def _warn_of_few_negatives(label: str, known: int, distinct: int) -> None:
    if distinct == 0:
        log.warning(f"{label}: every pair of its domains is known, so it has no AUC and no part in the average AUC.")
    elif distinct < known:
        log.info(f"{label}: its {known:,} pairs have {distinct:,} different negatives, as no more fit.")
