"""Reviews as pairs to validate against."""

import logging

import pandas as pd

from kgbuild.errors import InputError
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.reviews import ACCEPTED, REJECTED, read_reviews, summary_of

log = logging.getLogger(__name__)

REJECTED_COLUMNS = ["source", "target", "source_name", "target_name", "reason", "by", "is_edge", "is_known"]


def with_reviews(graph: Graph, listed: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The known pairs and the accepted ones together, and the rejected ones."""
    reviews = read_reviews(graph)
    if reviews.empty:
        raise InputError(f"{graph.path} has no reviews. Add some with `kgbuild review`, or leave --reviews out.")
    log.info(summary_of(reviews))
    codes = pd.Index(graph.nodes["code"])
    one, other = (pd.Series(codes.get_indexer(pd.Index(reviews[end]))) for end in ("source", "target"))
    reviews = reviews.assign(row=one.clip(upper=other), column=one.clip(lower=other))
    accepted = reviews[(reviews["verdict"] == ACCEPTED) & (reviews["row"] >= 0)]
    if len(accepted):
        log.warning("Accepted pairs were picked from a graph's edges, so they flatter any graph of the same records.")
    known = set(zip(listed["row"], listed["column"], strict=True))
    reviews["is_known"] = [cell in known for cell in zip(reviews["row"], reviews["column"], strict=True)]
    both = pd.concat([listed, accepted.assign(relation="related", category=ACCEPTED)[listed.columns]])
    rejected = reviews.loc[reviews["verdict"] == REJECTED, REJECTED_COLUMNS]
    return both.drop_duplicates().sort_values(list(listed.columns), ignore_index=True), rejected.reset_index(drop=True)
