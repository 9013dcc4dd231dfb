"""AUC and recall of pairs that share codes, with intervals that take whole families of codes as the sample."""

from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import special

from kgbuild.support.arrays import Floats
from kgbuild.validation.auc import CONFIDENCE, Auc, share_below
from kgbuild.validation.scorers import Places


@dataclass(frozen=True)
class PairFamilies:
    """For some pairs, the family of each of their two codes, as a number below `families`."""

    one: Places
    other: Places
    families: int

    def totals(self, values: Floats) -> Floats:
        """For each family, the sum over the pairs that would go with it."""
        across = values * (self.one != self.other)
        totals = np.bincount(self.one, values, self.families) + np.bincount(self.other, across, self.families)
        return np.asarray(totals, float)

    def influence(self, values: Floats) -> Floats:
        """How far the mean falls when each family is left out."""
        left = len(values) - self.totals(np.ones(len(values)))
        return self.totals(values - values.mean()) / np.maximum(left, 1)

    def degrees_of_freedom(self) -> int:
        """One less than the effective number of families, which is low when a few hold most of the pairs."""
        sizes = self.totals(np.ones(len(self.one)))
        if sizes.max() == len(self.one):
            return 0
        return max(1, round(float(sizes.sum() ** 2 / (sizes @ sizes))) - 1)


def clustered_auc(related: Floats, of_related: PairFamilies, unrelated: Floats, of_unrelated: PairFamilies) -> Auc:
    """With the variance of a jackknife that leaves out one family at a time."""
    wins, losses = share_below(related, unrelated), share_below(unrelated, related)
    influence = of_related.influence(wins) - of_unrelated.influence(losses)
    return Auc(float(wins.mean()), float(influence @ influence), of_related.degrees_of_freedom())


def clustered_share(found: Floats, of_pairs: PairFamilies) -> tuple[float, float, float]:
    """The share and Wilson's interval, for the number of independent pairs that would be as precise."""
    share, freedom = float(found.mean()), of_pairs.degrees_of_freedom()
    if not freedom:
        return share, nan, nan
    variance = float(np.sum(of_pairs.influence(found) ** 2))
    size = min(len(found), share * (1 - share) / variance if variance > 0 else freedom + 1)
    spread = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) ** 2 / size
    half_width = (spread * share * (1 - share) + spread**2 / 4) ** 0.5
    low, high = ((share + spread / 2 + side * half_width) / (1 + spread) for side in (-1, 1))
    return share, float(np.clip(low, 0, share)), float(np.clip(high, share, 1))
