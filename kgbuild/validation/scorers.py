"""The scores under comparison, for some pairs or for a whole block of them. Codes are positions in the nodes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kgbuild.graph.graph_folder import Graph, pair_store
from kgbuild.graph.pair_lookup import look_up_pairs
from kgbuild.inference.pmi import empirical_pmi, expected_counts
from kgbuild.linalg.cosine import paired_products, unit_rows
from kgbuild.support.arrays import Floats

Places = NDArray[np.intp]

TESTED = "z_score"

_CELLS_AT_ONCE = 1 << 20
# Cosines that differ by rounding error alone must tie.
_COSINE_DIGITS = 10


class Scorer(Protocol):
    def pairs(self, one: Places, other: Places) -> Floats: ...

    def block(self, rows: Places, columns: Places, kept: NDArray[np.bool_]) -> Floats: ...


@dataclass(frozen=True)
class StoredScore:
    """A score that follows from what the graph folder keeps of each pair."""

    of_cells: Callable[[pd.DataFrame], Floats]

    def pairs(self, one: Places, other: Places) -> Floats:
        return self.of_cells(pd.DataFrame({"row": np.minimum(one, other), "column": np.maximum(one, other)}))

    def block(self, rows: Places, columns: Places, kept: NDArray[np.bool_]) -> Floats:
        row, column = np.nonzero(kept)
        return self.pairs(rows[row], columns[column])


class Cosine:
    """The cosine of two codes' vectors, or 0 if either is all zeros."""

    def __init__(self, vectors: Floats) -> None:
        self._directions = unit_rows(vectors)

    def pairs(self, one: Places, other: Places) -> Floats:
        return paired_products(self._directions, one, other).round(_COSINE_DIGITS)

    def block(self, rows: Places, columns: Places, kept: NDArray[np.bool_]) -> Floats:
        return (self._directions[rows] @ self._directions[columns].T)[kept].round(_COSINE_DIGITS)


def graph_scorers(graph: Graph) -> dict[str, Scorer]:
    store = pair_store(graph)

    def read(cells: pd.DataFrame, name: str) -> Floats:
        return np.asarray(store.read(name, cells), float)

    def empirical(cells: pd.DataFrame) -> Floats:
        expected = expected_counts(store.margins, cells["row"], cells["column"])
        return empirical_pmi(read(cells, "count"), expected, graph.manifest["settings"]["floor"])

    def tested(cells: pd.DataFrame) -> Floats:
        return look_up_pairs(store, graph.manifest, graph.nodes, graph.edges, cells, 0.95)[TESTED].to_numpy()

    return {
        TESTED: StoredScore(tested),
        "pmi": StoredScore(lambda cells: read(cells, "pmi")),
        "pmi_empirical": StoredScore(empirical),
        "cosine": Cosine(np.stack(graph.nodes["embedding"].tolist())),
    }


def all_scores(scorer: Scorer, one: Places, other: Places) -> Iterator[Floats]:
    """The score of every pair between two sets of codes, or within one set given twice, a block at a time."""
    within = np.array_equal(one, other)
    step = max(1, _CELLS_AT_ONCE // len(other))
    for start in range(0, len(one), step):
        rows, columns = one[start : start + step], other[start if within else 0 :]
        kept = np.ones((len(rows), len(columns)), bool)
        yield scorer.block(rows, columns, np.triu(kept, 1) if within else kept)
