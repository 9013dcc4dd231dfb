"""Looking up the evidence for any pair of a graph's codes, edge or not."""

import numpy as np
import pandas as pd
import pyarrow as pa

from kgbuild.graph.graph_format import OWN_TRIANGLES, TRIANGLES
from kgbuild.graph.pair_store import PairStore
from kgbuild.inference.intervals import calibrated_interval, knit_interval
from kgbuild.inference.p_values import NullDistribution
from kgbuild.inference.pair_statistics import PairStatistics
from kgbuild.support.folders import Manifest


def look_up_pairs(
    store: PairStore, manifest: Manifest, nodes: pd.DataFrame, edges: pd.DataFrame, cells: pd.DataFrame, level: float
) -> pd.DataFrame:
    """`cells` has `row` < `column`, as positions in `nodes`. `level` is that of the intervals."""
    codes, settings = pd.Index(nodes["code"]), manifest["settings"]
    cells = cells.assign(**{name: store.read(name, cells) for name in TRIANGLES}, q_value=np.nan)

    # Edges keep their own values, which have twice the digits.
    edge_keys = codes.get_indexer(pd.Index(edges["source"])) * len(codes) + codes.get_indexer(pd.Index(edges["target"]))
    edge = pd.Index(edge_keys).get_indexer(pd.Index(cells["row"] * len(codes) + cells["column"]))
    exact = ["pmi", "std_error", "q_value"]
    cells.loc[edge >= 0, exact] = edges[exact].to_numpy()[edge[edge >= 0]]

    null = NullDistribution(settings["alternative"], manifest["degrees_of_freedom"])
    numbers = PairStatistics(np.stack(nodes["embedding"].tolist()), store.margins, settings["floor"], null).columns(
        cells
    )
    if manifest["method"] == "knit":
        low, high = knit_interval(numbers["pmi"], numbers["std_error"], null, level)
    else:
        count, baseline = (store.read(name, cells) for name in OWN_TRIANGLES)
        low, high = calibrated_interval(numbers["pmi"], count, baseline, settings["floor"], null, level)

    labels = pa.array(codes.tolist())
    ends = {"source": labels.take(cells["row"].to_numpy()), "target": labels.take(cells["column"].to_numpy())}
    scores = pa.table(ends | numbers).to_pandas()
    scores.insert(2, "is_edge", edge >= 0)
    scores.insert(4, "ci_low", low)
    scores.insert(5, "ci_high", high)
    scores.insert(scores.columns.get_loc("cosine"), "q_value", cells["q_value"])
    return scores
