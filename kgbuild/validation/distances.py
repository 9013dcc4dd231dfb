"""The graph against the hierarchy: how well each score finds pairs at each distance in the tree."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.validation.clustered import PairFamilies, clustered_auc, clustered_share
from kgbuild.validation.scorers import TESTED, Places, Scorer
from kgbuild.validation.tree import Tree

LEFT_OUT, SAME_TOP, UNRELATED = 0, 254, 255
_MOST_PAIRS = 20_000
_NEGATIVES = 20_000
# A score other than the test finds a pair if it passes all but this share of the unrelated ones.
_CHANCE = 0.05
_NEIGHBOURS_BY_FREQUENCY = 10


def tree_distances(tree: Tree) -> NDArray[np.uint8]:
    """Between each two members, the fewest steps up to a shared class and down again.

    Two diseases of one category are two steps apart, as two kinds of one disease are. So pairs that meet only
    at the top are kept apart, as SAME_TOP.
    """
    below = defaultdict(list)
    for member, line in enumerate(tree.lines):
        for each, steps in line.items():
            below[each].append((member, min(steps, SAME_TOP // 2 - 1)))
    distances = np.full((len(tree.lines),) * 2, UNRELATED, np.uint8)
    for each, listed in below.items():
        members, ups = np.transpose(listed)
        through = SAME_TOP if each in tree.top else np.add.outer(ups.astype(np.uint8), ups.astype(np.uint8))
        cells = np.ix_(members, members)
        distances[cells] = np.minimum(distances[cells], through)
    return distances


@dataclass(frozen=True)
class DistanceCheck:
    """`edges` and `siblings` are symmetric, over all nodes. `usable` marks the nodes that every scorer knows."""

    nodes: pd.DataFrame
    edges: csr_array
    siblings: csr_array
    scorers: Mapping[str, Scorer]
    usable: NDArray[np.bool_]
    frequencies: NDArray[np.int64]
    match_frequency: bool
    rng: np.random.Generator

    def of_tree(self, tree: Tree) -> pd.DataFrame:
        distances, unusable = tree_distances(tree), ~self.usable[tree.places]
        distances[self.siblings[tree.places][:, tree.places].nonzero()] = LEFT_OUT
        distances[unusable] = distances[:, unusable] = LEFT_OUT
        rows: list[dict[str, Any]] = []
        for distance in sorted({each for row in distances for each in np.unique(row).tolist()} - {LEFT_OUT, UNRELATED}):
            related = np.argwhere(np.triu(distances == distance))
            about = {
                "domain": tree.domain,
                "kinship": {1: "parent and child", SAME_TOP: "same top class"}.get(distance, f"{distance} steps apart"),
                "distance": None if distance == SAME_TOP else distance,
                "pairs": len(related),
                "example": self._commonest(tree.places[related]),
            }
            if len(related) > _MOST_PAIRS:
                related = self.rng.choice(related, _MOST_PAIRS, replace=False)
            drawn = self._draw(tree, related)
            if len(unrelated := drawn[distances[drawn[:, 0], drawn[:, 1]] == UNRELATED]):
                rows += [about | measured for measured in self._measure(tree, related, unrelated)]
        return pd.DataFrame(rows)

    def _draw(self, tree: Tree, related: Places) -> Places:
        size = len(tree.places)
        if not self.match_frequency:
            return self.rng.integers(size, size=(_NEGATIVES, 2))
        # Ties are shuffled: in code order, neighbours would be relatives.
        order = np.lexsort((self.rng.random(size), self.frequencies[tree.places]))
        ranks = np.argsort(order)[self.rng.choice(related, _NEGATIVES)]
        reach = _NEIGHBOURS_BY_FREQUENCY
        return order[self.rng.integers(np.maximum(ranks - reach, 0), np.minimum(ranks + reach + 1, size))]

    def _measure(self, tree: Tree, related: Places, unrelated: Places) -> Iterator[dict[str, Any]]:
        groups = related, unrelated
        of_related, of_unrelated = (
            PairFamilies(tree.families[pairs[:, 0]], tree.families[pairs[:, 1]], len(tree.places)) for pairs in groups
        )
        ends = [(tree.places[pairs[:, 0]], tree.places[pairs[:, 1]]) for pairs in groups]
        for name, scorer in self.scorers.items():
            scores, negatives = (scorer.pairs(*each) for each in ends)
            if name == TESTED:
                found, by_chance = (self.edges[each] > 0 for each in ends)
            else:
                found, by_chance = (each > np.quantile(negatives, 1 - _CHANCE) for each in (scores, negatives))
            area = clustered_auc(scores, of_related, negatives, of_unrelated)
            values = name, area.value, *area.interval(), *clustered_share(found * 1.0, of_related), by_chance.mean()
            keys = "score", "auc", "auc_low", "auc_high", "recall", "recall_low", "recall_high", "chance"
            yield dict(zip(keys, values, strict=True))

    def _commonest(self, pairs: Places) -> str:
        return " / ".join(self.nodes["name"].to_numpy()[pairs[self.frequencies[pairs].min(axis=1).argmax()]])
