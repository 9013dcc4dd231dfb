"""Known pairs that the records rule out, as opposed to those that they have too few patients to show."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special
from scipy.sparse import csr_array

from kgbuild.codes import split_level
from kgbuild.graph.graph_folder import Graph, pair_store
from kgbuild.graph.graph_format import OWN_TRIANGLES
from kgbuild.graph.pair_lookup import look_up_pairs
from kgbuild.inference.multiple_testing import benjamini_hochberg
from kgbuild.inference.poisson_interval import poisson_limit
from kgbuild.linalg.cosine import unit_rows
from kgbuild.support.arrays import Floats
from kgbuild.validation.tree import Tree

# Two codes that meet less than this many times as often as by chance have no association worth a place on a list.
NEGLIGIBLE = 1.25
# Far below chance, one code is recorded in place of the other. That speaks of coding rules more than of the list.
_EXCLUSIVE = 0.5
NO_EXCESS, EXCLUSIVE = "no excess", "seldom together"
_FDR = 0.05
_LEAST_EXPECTED = 5


def contradicted_pairs(
    graph: Graph, known: pd.DataFrame, siblings: csr_array, trees: Sequence[Tree]
) -> tuple[pd.DataFrame, int]:
    """The pairs, surest first, and how many were counted well enough to be judged.

    Siblings' counts are too low by construction. A lab result is passed over, as a list may mean another level.
    """
    nodes, store = graph.nodes, pair_store(graph)
    known = known.drop_duplicates(["relation", "row", "column"]).reset_index(drop=True)
    row, column = known["row"].to_numpy(), known["column"].to_numpy()
    cells = known[["row", "column"]]
    pairs = known.join(look_up_pairs(store, graph.manifest, nodes, graph.edges, cells, 0.95))
    count, baseline = (store.read(name, cells) for name in OWN_TRIANGLES)
    has_level = np.array([bool(split_level(code)[1]) for code in nodes["code"]])
    is_hidden = (pairs["count"] == 0).to_numpy() & bool(graph.manifest["settings"].get("min_cell"))
    # The first format has no `expected`.
    judged = (
        (np.fmin(baseline, pairs["expected"].to_numpy()) >= _LEAST_EXPECTED) & (siblings[row, column] == 0) & ~is_hidden
    )
    judged &= ~has_level[row] & ~has_level[column]
    pairs, count, baseline = pairs[judged], count[judged], baseline[judged]
    if pairs.empty:
        return pairs, 0

    # The damped count allows for repeated visits, and the plain one is what the reader sees. Both must be low.
    both = (count, baseline), (pairs["count"].to_numpy(float), pairs["expected"].to_numpy())
    p_value = np.fmax(*(special.gammaincc(seen + 1, NEGLIGIBLE * expected) for seen, expected in both))
    pairs = pairs.assign(
        q_value=np.exp(benjamini_hochberg(np.log(np.maximum(p_value, np.finfo(float).tiny)), len(pairs))),
        at_most=np.fmax(*(poisson_limit(seen, special.ndtri(0.975)) / expected for seen, expected in both)),
        finding=np.where(np.fmax(*(seen / expected for seen, expected in both)) < _EXCLUSIVE, EXCLUSIVE, NO_EXCESS),
    )
    found = pairs[(pairs["q_value"] <= _FDR) & (pairs["at_most"] < NEGLIGIBLE) & ~pairs["is_edge"]]
    # Two kinds of one disease, or two drugs of one class, are often recorded in place of each other.
    family = -np.arange(1, len(nodes) + 1)
    for number, tree in enumerate(trees):
        family[tree.places] = number * len(nodes) + tree.families
    are_kin = family[found["row"]] == family[found["column"]]
    are_alike = (found["relation"] == "similar") & (found["cosine"] > _usual_cosines(nodes, found))
    found = found[~are_kin & ~are_alike]
    return found.sort_values(["finding", "q_value", "source", "target"]), len(pairs)


def _usual_cosines(nodes: pd.DataFrame, pairs: pd.DataFrame) -> Floats:
    """For each pair, the lower of its codes' mean cosines with the other's domain."""
    directions = unit_rows(np.stack(nodes["embedding"].tolist()))
    centres = pd.DataFrame(directions).groupby(nodes["domain"].to_numpy()).transform("mean").to_numpy()
    row, column = pairs["row"].to_numpy(), pairs["column"].to_numpy()
    return np.minimum((directions[row] * centres[column]).sum(axis=1), (directions[column] * centres[row]).sum(axis=1))
