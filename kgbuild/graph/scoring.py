"""The evidence for any pair of a graph's codes, edge or not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from kgbuild.folders import Manifest
from kgbuild.graph.describe import PairDescriber
from kgbuild.graph.layout import OWN_TRIANGLES, TRIANGLES
from kgbuild.graph.pair_store import read_margins, read_pairs
from kgbuild.inference.own_interval import poisson_limit
from kgbuild.inference.pmi import empirical_pmi
from kgbuild.inference.significance import NullDistribution


def score_cells(
    folder: Path, manifest: Manifest, nodes: pd.DataFrame, edges: pd.DataFrame, cells: pd.DataFrame, confidence: float
) -> pd.DataFrame:
    """`cells` has `row` < `column`, as positions in `nodes`."""
    codes, settings = pd.Index(nodes["code"]), manifest["settings"]
    cells = cells.assign(**{name: read_pairs(folder, len(codes), cells, name) for name in TRIANGLES}, q_value=np.nan)

    # Edges keep their own values, which have twice the digits.
    edge_keys = codes.get_indexer(pd.Index(edges["source"])) * len(codes) + codes.get_indexer(pd.Index(edges["target"]))
    edge = pd.Index(edge_keys).get_indexer(pd.Index(cells["row"] * len(codes) + cells["column"]))
    exact = ["pmi", "std_error", "q_value"]
    cells.loc[edge >= 0, exact] = edges[exact].to_numpy()[edge[edge >= 0]]

    null = NullDistribution(settings["alternative"], manifest["degrees_of_freedom"])
    embeddings = np.stack(nodes["embedding"].tolist())
    describer = PairDescriber(pa.array(codes.tolist()), embeddings, read_margins(folder), settings["floor"], null)
    scores = pa.table(describer.columns(cells)).to_pandas()
    deviations = null.upper_quantile((1 - confidence) / 2)
    if manifest["method"] == "knit":
        # At rank 0 there is no estimate to put an interval round.
        spread = scores["std_error"].where(scores["std_error"] > 0)
        low, high = (scores["pmi"] + side * deviations * spread for side in (-1, 1))
    else:
        count, baseline = (read_pairs(folder, len(codes), cells, name).astype(float) for name in OWN_TRIANGLES)
        low, high = (
            empirical_pmi(poisson_limit(count, side * deviations), baseline, settings["floor"]) for side in (-1, 1)
        )
    scores.insert(2, "is_edge", edge >= 0)
    scores.insert(4, "ci_low", np.minimum(low, scores["pmi"]))
    scores.insert(5, "ci_high", np.maximum(high, scores["pmi"]))
    scores.insert(scores.columns.get_loc("cosine"), "q_value", cells["q_value"])
    return scores
