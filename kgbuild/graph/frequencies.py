"""How common a graph's codes are."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.graph.graph_folder import Graph, pair_store


def frequencies(graph: Graph) -> NDArray[np.int64]:
    """Each node's events or, where the counts did not say, its pairs."""
    events = graph.nodes["events"]
    return pair_store(graph).margins.astype(np.int64) if events.hasnans else events.to_numpy(np.int64)
