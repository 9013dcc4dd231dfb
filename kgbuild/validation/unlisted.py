"""Strong edges that neither the hierarchy nor the known pairs account for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from kgbuild.codes import split_level
from kgbuild.graph.graph_folder import Graph, pair_store
from kgbuild.graph.graph_format import INFERRED
from kgbuild.graph.pair_lookup import look_up_pairs
from kgbuild.validation.tree import Parents, Tree, line_of

STRONG = 2.0
MOST_OF_TWO_DOMAINS = 200
_FEWEST_TOGETHER = 10


def unlisted_edges(
    graph: Graph, cells: pd.DataFrame, known: pd.DataFrame, parents: Parents, trees: Sequence[Tree], siblings: csr_array
) -> tuple[pd.DataFrame, int]:
    """The strongest of each two domains, and how many there are in all. `cells` are the edges' ends.

    An edge is strong if it is not merely inferred, and is at least STRONG times as common as chance at the bottom of
    its interval. Direct edges come first, since third codes may explain the others.
    """
    edges, nodes = graph.edges, graph.nodes
    together = edges["patients"].fillna(edges["count"])
    is_seen = (edges["evidence"] != INFERRED) & (together >= _FEWEST_TOGETHER)
    cells = cells[is_seen.to_numpy(bool)].reset_index(drop=True)
    if cells.empty:
        return cells, 0
    row, column = cells["row"].to_numpy(), cells["column"].to_numpy()
    lines = _lines(nodes, parents, trees)
    tests = [split_level(code)[0] for code in nodes["code"]]
    listed = {frozenset((tests[one], tests[other])) for one, other in zip(known["row"], known["column"], strict=True)}

    def is_accounted_for(one: set[str], other: set[str]) -> bool:
        """What is known of diabetes covers each kind of diabetes."""
        return bool(one & other) or any(frozenset((first, second)) in listed for first in one for second in other)

    pairs = cells.join(look_up_pairs(pair_store(graph), graph.manifest, nodes, edges, cells, 0.95))
    # The paper's interval is of the smoothed PMI, which the pair's own count need not bear out.
    ceiling = pairs["pmi_empirical"] if graph.manifest["method"] == "knit" else np.inf
    pairs = pairs.assign(at_least=np.exp(np.minimum(pairs["ci_low"], ceiling)))
    pairs = pairs[(pairs["at_least"] >= STRONG) & (siblings[row, column] == 0)]
    ends = zip(pairs["row"], pairs["column"], strict=True)
    pairs = pairs[np.array([not is_accounted_for(lines[one], lines[other]) for one, other in ends], bool)]
    pairs = pairs.sort_values(["direct", "z_score", "source", "target"], ascending=[False, False, True, True])
    domains = np.sort(nodes["domain"].to_numpy()[pairs[["row", "column"]].to_numpy()], axis=1)
    return pairs.groupby([domains[:, 0], domains[:, 1]]).head(MOST_OF_TWO_DOMAINS), len(pairs)


def _lines(nodes: pd.DataFrame, parents: Parents, trees: Sequence[Tree]) -> list[set[str]]:
    """Each node with its ancestors, but for the top classes, which are too broad to account for an edge."""
    narrow = {each for tree in trees for each in tree.parents.keys() - tree.top}
    return [
        {test} | (narrow & {*line_of(code, parents), *line_of(test, parents)})
        for code in nodes["code"]
        for test in [split_level(code)[0]]
    ]
