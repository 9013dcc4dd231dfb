"""Looking up the evidence for any pair of a graph's codes, edge or not."""

import numpy as np
import pandas as pd
import pyarrow as pa

from kgbuild.graph.graph_format import INFERRED, OPTIONAL_EDGE_FIELDS, OWN_TRIANGLES, PATIENTS, TRIANGLES
from kgbuild.graph.pair_store import PairStore
from kgbuild.inference.intervals import calibrated_interval, inferred_interval, knit_interval
from kgbuild.inference.p_values import NullDistribution, z_scores
from kgbuild.inference.pair_statistics import PairStatistics
from kgbuild.inference.poisson_interval import poisson_std_error, poisson_z_scores
from kgbuild.support.folders import Manifest


def look_up_pairs(
    store: PairStore, manifest: Manifest, nodes: pd.DataFrame, edges: pd.DataFrame, cells: pd.DataFrame, level: float
) -> pd.DataFrame:
    """`cells` has `row` < `column`, as positions in `nodes`. `level` is that of the intervals."""
    codes, settings = pd.Index(nodes["code"]), manifest["settings"]
    cells = cells.assign(**{name: store.read(name, cells) for name in TRIANGLES})
    own = [store.read(name, cells) for name in OWN_TRIANGLES] if manifest["method"] != "knit" else None
    cells["z_score"] = z_scores(cells["pmi"].to_numpy(), cells["std_error"].to_numpy())
    if own and manifest.get("evidence"):
        # With no edge to say which test counts, it is that of the own count, which the interval is about too.
        cells["z_score"], cells["std_error"] = poisson_z_scores(*own), poisson_std_error(own[0])

    # Edges keep their own values, which have twice the digits.
    edge_keys = codes.get_indexer(pd.Index(edges["source"])) * len(codes) + codes.get_indexer(pd.Index(edges["target"]))
    edge = pd.Index(edge_keys).get_indexer(pd.Index(cells["row"] * len(codes) + cells["column"]))
    of_edges, exact = edges.reindex(edge).set_axis(cells.index), ["pmi", "std_error", "z_score"]
    cells.loc[edge >= 0, exact] = of_edges.loc[edge >= 0, exact]

    null = NullDistribution(settings["alternative"], manifest["degrees_of_freedom"])
    embeddings = np.stack(nodes["embedding"].tolist())
    numbers = PairStatistics(embeddings, store.margins, store.independence, settings["floor"], null).columns(cells)
    pmi, std_error = numbers["pmi"], numbers["std_error"]
    if own is None:
        low, high = knit_interval(pmi, std_error, null, level)
    else:
        low, high = calibrated_interval(pmi, own[0], own[1], settings["floor"], null, level)
        inferred = (of_edges["evidence"] == INFERRED).to_numpy(bool, na_value=False)
        low, high = np.where(inferred, inferred_interval(pmi, std_error, high, null, level), (low, high))

    labels = pa.array(codes.tolist())
    ends = {"source": labels.take(cells["row"].to_numpy()), "target": labels.take(cells["column"].to_numpy())}
    scores = pa.table(ends | numbers).to_pandas()
    scores.insert(2, "is_edge", edge >= 0)
    scores.insert(4, "ci_low", low)
    scores.insert(5, "ci_high", high)
    scores.insert(scores.columns.get_loc("cosine"), "q_value", of_edges["q_value"])
    optional = of_edges[[field.name for field in OPTIONAL_EDGE_FIELDS]].assign(expected=scores.pop("expected"))
    if manifest.get("precedes") is not None:
        optional["patients"] = pd.array(store.read(PATIENTS, cells), "Int64")
    return scores.join(optional)
