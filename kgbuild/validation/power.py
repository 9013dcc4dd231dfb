"""Which known pairs a score selects, when it may select as many pairs as the graph has edges."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress
from kgbuild.validation.scorers import TESTED, Places, Scorer, all_scores


def selected(scores: Floats, candidates: Iterable[Floats], places: int) -> Floats:
    """Whether each score is among the highest `places` of the candidates, which come in blocks and include it.

    Scores that tie at the cut-off share the places left, so each gets its chance under a random tie-break.
    """
    if places == 0:
        return np.zeros(len(scores))
    cutoff, above, tied = -np.inf, np.empty(0), 0
    for block in candidates:
        tied += int(np.count_nonzero(block == cutoff))
        above = np.concatenate([above, block[block > cutoff]])
        if len(above) >= places:
            cutoff = np.partition(above, -places)[-places]
            tied, above = int(np.count_nonzero(above == cutoff)), above[above > cutoff]
    return (scores > cutoff) + (scores == cutoff) * (places - len(above)) / tied


def selections(
    known: pd.DataFrame, edges: pd.DataFrame, domain: Places, scorers: Mapping[str, Scorer], progress: Progress
) -> pd.DataFrame:
    """A column a score, a row a known pair. `domain` numbers each code's domain, and is -1 for codes set aside.

    Selection is within each two domains. The z-score's selection is the edges themselves.
    """
    found = pd.DataFrame(0.0, known.index, list(scorers))
    found[TESTED] = known["is_edge"].astype(float)
    of_edges, of_known = (np.sort(domain[pairs[["row", "column"]].to_numpy()], axis=1) for pairs in (edges, known))
    work = [(family, name) for family in np.unique(of_known, axis=0) for name in scorers if name != TESTED]
    for family, name in progress(work, "Ranking all pairs", len(work)):
        members = (of_known == family).all(axis=1)
        candidates = all_scores(scorers[name], *(np.flatnonzero(domain == each) for each in family))
        places = int((of_edges == family).all(axis=1).sum())
        found.loc[members, name] = selected(known[name].to_numpy()[members], candidates, places)
    return found
