"""Each code's strongest edges, packed small enough to travel inside the page."""

from base64 import b64encode
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.graph.graph_folder import Graph, edge_batches
from kgbuild.graph.graph_format import EDGES, GRAPH_FOLDER

# A row takes at most 35 bytes of the page, which leaves a quarter of 25 MB for the charting library and the names.
MOST_ROWS = 500_000
# A longer table is slow to draw.
MOST_FOR_ONE_CODE = 1_000
_EDGES_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Neighbours:
    """`columns` lists the first code's neighbours, then the second's: min(degree, limit) rows each."""

    degrees: list[int]
    limit: int
    columns: dict[str, dict[str, str]]


def edge_ends(graph: Graph) -> NDArray[np.unsignedinteger[Any]]:
    """The places of each edge's source and target among the nodes, of shape (edges, 2)."""
    codes = pa.array(graph.nodes["code"].tolist())
    ends = [np.empty((0, 2), np.min_scalar_type(len(codes)))]
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        for batch in edge_batches(graph, _EDGES_AT_ONCE):
            places = [pc.index_in(batch[end], codes).to_numpy() for end in ("source", "target")]
            ends.append(np.column_stack(places).astype(ends[0].dtype))
    return np.concatenate(ends)


def strongest_neighbours(graph: Graph, ends: NDArray[np.unsignedinteger[Any]]) -> Neighbours:
    """Strength is the size of the z-score, so a two-sided graph keeps its strong negative edges."""
    degrees = np.bincount(ends.ravel(), minlength=len(graph.nodes))
    limit = bisect_right(range(1, MOST_FOR_ONE_CODE + 1), MOST_ROWS, key=lambda most: degrees.clip(max=most).sum())
    by_strength = np.argsort(-np.abs(_column(graph, "z_score")), kind="stable")
    by_code = np.argsort(ends[by_strength].ravel(), kind="stable")
    starts = degrees.cumsum() - degrees
    kept = [by_code[start : start + min(degree, limit)] for start, degree in zip(starts, degrees, strict=True)]
    place, side = np.divmod(np.concatenate(kept), 2)
    edges = by_strength[place]

    columns = {name: _column(graph, name)[edges].astype(np.float32) for name in ("pmi", "z_score", "log10_p")}
    # A q-value that underflowed to 0 becomes -inf, which the page shows as a bound.
    with np.errstate(divide="ignore"):
        columns["log10_q"] = np.log10(_column(graph, "q_value")[edges]).astype(np.float32)
    count = _column(graph, "count")[edges]
    columns["count"] = count.astype(np.uint32 if count.max(initial=0) < 2**32 else np.float64)
    columns["other"] = ends[edges, 1 - side]
    return Neighbours(degrees.tolist(), limit, {name: _packed(values) for name, values in columns.items()})


def _column(graph: Graph, name: str) -> NDArray[Any]:
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        return pq.read_table(graph.path / EDGES, columns=[name])[name].to_numpy()


def _packed(values: NDArray[Any]) -> dict[str, str]:
    return {"type": values.dtype.name.capitalize() + "Array", "base64": b64encode(values.tobytes()).decode()}
