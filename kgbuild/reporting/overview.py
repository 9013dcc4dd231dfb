"""Summaries of the whole graph: its z-scores and its edges by domain."""

from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kgbuild.codes import DOMAINS
from kgbuild.graph.graph_folder import Graph, pair_store
from kgbuild.graph.pair_store import PairStore
from kgbuild.inference.p_values import z_scores
from kgbuild.inference.z_histogram import Z_BIN_EDGES, Z_BINS, null_shares, z_histogram

_PAIRS_AT_ONCE = 1 << 20


def z_histograms(graph: Graph) -> dict[str, Any]:
    """Pairs in each bin, the outer bins holding all beyond them, and the share that the test's null puts there.

    Where edges have kinds, a pair's stored standard error is the one that gives the stronger z-score of its two tests.
    Decoys are set beside the real pairs of their own run, since adding them changes the fit.
    """
    store = pair_store(graph)
    if check := graph.manifest.get("decoys"):
        bounds, real, decoy = check["z_bin_edges"], check["real_z_histogram"], check["decoy_z_histogram"]
    else:
        bounds, real, decoy = Z_BIN_EDGES.tolist(), _z_of_every_pair(store), None
    null = null_shares(bounds, graph.manifest["degrees_of_freedom"])
    two_tests = bool(graph.manifest.get("evidence"))
    return {"bounds": bounds, "real": real, "decoy": decoy, "null": null.tolist(), "twoTests": two_tests}


def _z_of_every_pair(store: PairStore) -> list[int]:
    histogram, pmi, std_error = np.zeros(Z_BINS, int), store.triangle("pmi"), store.triangle("std_error")
    for start in range(0, len(pmi), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        histogram += z_histogram(z_scores(pmi[some], std_error[some]))
    return histogram.tolist()


def edges_by_domain(nodes: pd.DataFrame, ends: NDArray[np.unsignedinteger[Any]]) -> list[dict[str, Any]]:
    """For each two domains that have a pair of codes: how many pairs, and how many are edges. Most edges first."""
    domain = pd.Index(DOMAINS).get_indexer(pd.Index(nodes["domain"])).astype(np.uint8)
    size = np.bincount(domain, minlength=len(DOMAINS)).tolist()
    source, target = domain[ends].T
    edges = np.bincount(np.minimum(source, target) * len(size) + np.maximum(source, target), minlength=len(size) ** 2)
    rows: list[dict[str, Any]] = [
        {"domains": [DOMAINS[one], DOMAINS[other]], "pairs": pairs, "edges": int(edges[one * len(size) + other])}
        for one, other in combinations_with_replacement(range(len(size)), 2)
        if (pairs := comb(size[one], 2) if one == other else size[one] * size[other])
    ]
    return sorted(rows, key=lambda row: -row["edges"])
