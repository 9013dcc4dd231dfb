"""Drawing a pair that no list has, to stand against each known pair."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from kgbuild.validation.scorers import Places

Pair = tuple[int, int]

_LARGEST_BAND = 10
_FEWEST_BANDS = 20


def frequency_bands(domain: Places, events: NDArray[np.int64], rng: np.random.Generator) -> Iterator[Places]:
    """Groupings of each domain's codes by their number of events, each half as fine as the last."""
    # Ties are shuffled: in code order, a band would hold relatives.
    order = np.lexsort((rng.random(len(domain)), -events, domain))
    first = np.searchsorted(domain[order], domain)
    rank = np.argsort(order) - first
    size = np.searchsorted(domain[order], domain, side="right") - first
    width = np.clip(size // _FEWEST_BANDS, 2, _LARGEST_BAND)
    while (width < size).any():
        yield first + rank // width * width
        width = width * 2


class NegativeSampler:
    """Draws from the same two groups as each known pair, in the first grouping where they have a pair to give."""

    def __init__(self, groupings: Sequence[Places], known: set[Pair], rng: np.random.Generator) -> None:
        self._groupings, self._known, self._rng = groupings, known, rng
        self._known_in = [Counter(_groups_of(pair, group) for pair in known) for group in groupings]

    def draw(self, pairs: Sequence[Pair]) -> list[Pair]:
        """One negative for each pair that can have one. They repeat only where there are too few."""
        negatives: list[Pair] = []
        for group, known_in in zip(self._groupings, self._known_in, strict=True):
            cells = defaultdict(list)
            for pair in pairs:
                cells[_groups_of(pair, group)].append(pair)
            pairs = []
            for cell, wanting in cells.items():
                one, other = (np.flatnonzero(group == each) for each in cell)
                drawn = self._distinct_pairs(one, other, len(wanting) + known_in[cell])
                if free := [pair for pair in drawn if pair not in self._known]:
                    negatives += [free[number % len(free)] for number in range(len(wanting))]
                else:
                    pairs += wanting
        return negatives

    def _distinct_pairs(self, one: Places, other: Places, most: int) -> list[Pair]:
        """Pairs are drawn by their number, so that they need never be listed."""
        within = one[0] == other[0]
        ends = np.cumsum(np.arange(len(one))[::-1] if within else np.full(len(one), len(other)))
        numbers = self._rng.choice(ends[-1], min(most, ends[-1]), replace=False)
        row = np.searchsorted(ends, numbers, side="right")
        first, second = one[row], other[numbers - ends[row]]
        return list(zip(np.minimum(first, second).tolist(), np.maximum(first, second).tolist(), strict=True))


def _groups_of(pair: Pair, group: Places) -> Pair:
    one, other = int(group[pair[0]]), int(group[pair[1]])
    return min(one, other), max(one, other)
