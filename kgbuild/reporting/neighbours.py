"""Each code's strongest edges, packed small enough to travel inside the page."""

from base64 import b64encode
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_table
from kgbuild.graph.graph_format import EDGES, EVIDENCE, GRAPH_FOLDER, OBSERVED, PRECEDES

# A row takes at most 50 bytes of the page, which leaves a quarter of 25 MB for the charting library and the names.
MOST_ROWS = 350_000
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
    """Observed edges come first. Then the size of the z-score decides, so strong negative edges are kept too."""
    degrees = np.bincount(ends.ravel(), minlength=len(graph.nodes))
    limit = bisect_right(range(1, MOST_FOR_ONE_CODE + 1), MOST_ROWS, key=lambda most: degrees.clip(max=most).sum())
    kinds = _kinds(graph)
    by_strength = np.lexsort((-np.abs(_column(graph, "z_score")), kinds != EVIDENCE.index(OBSERVED)))
    by_code = np.argsort(ends[by_strength].ravel(), kind="stable")
    starts = degrees.cumsum() - degrees
    kept = [by_code[start : start + min(degree, limit)] for start, degree in zip(starts, degrees, strict=True)]
    place, side = np.divmod(np.concatenate(kept), 2)
    edges = by_strength[place]

    columns: dict[str, NDArray[Any]] = {
        name: _column(graph, name)[edges].astype(np.float32) for name in ("pmi", "z_score", "log10_p")
    }
    # A q-value that underflowed to 0 becomes -inf, which the page shows as a bound.
    with np.errstate(divide="ignore"):
        columns["log10_q"] = np.log10(_column(graph, "q_value")[edges]).astype(np.float32)
    count = _column(graph, "count")[edges]
    columns["count"] = count.astype(np.uint32 if count.max(initial=0) < 2**32 else np.float64)
    columns["other"] = ends[edges, 1 - side]
    # The page has no column for what the graph does not know. Elsewhere, -1 or NaN stands for a null.
    if (kinds >= 0).any():
        columns["evidence"] = kinds[edges]
    for name, dtype, null in (("direct", np.int8, -1), ("patients", np.int32, -1), ("expected", np.float32, np.nan)):
        if graph.manifest["format_version"] > 1 and (values := _stored(graph, name)).null_count < len(values):
            columns[name] = values.take(edges).cast(pa.from_numpy_dtype(dtype), safe=False).fill_null(null).to_numpy()
    if graph.manifest.get("precedes"):
        columns["order"] = _order(graph, ends[edges, side], columns["other"])
    return Neighbours(degrees.tolist(), limit, {name: _packed(values) for name, values in columns.items()})


def _kinds(graph: Graph) -> NDArray[np.int8]:
    """Each edge's place in EVIDENCE, or -1."""
    batches = (pc.index_in(batch["evidence"], pa.array(EVIDENCE)) for batch in edge_batches(graph, _EDGES_AT_ONCE))
    return np.concatenate([np.empty(0, np.int8), *(each.fill_null(-1).to_numpy().astype(np.int8) for each in batches)])


def _order(graph: Graph, own: NDArray[Any], other: NDArray[Any]) -> NDArray[np.int8]:
    """The percentage of patients in which the other code comes later or, if negative, earlier. 0 without PRECEDES."""
    precedes, codes = precedes_table(graph), pa.array(graph.nodes["code"].tolist())
    with GRAPH_FOLDER.reading(graph.path / PRECEDES):
        stored = pd.MultiIndex.from_arrays(
            [pc.index_in(precedes[end], codes).to_numpy() for end in ("source", "target")]
        )
    percent = pd.Series(100 * precedes["share"].to_numpy(), stored).round()
    later, earlier = (
        percent.reindex(pd.MultiIndex.from_arrays(pair), fill_value=0).to_numpy()
        for pair in ([own, other], [other, own])
    )
    return (later - earlier).astype(np.int8)


def _stored(graph: Graph, name: str) -> pa.ChunkedArray:
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        return pq.read_table(graph.path / EDGES, columns=[name])[name]


def _column(graph: Graph, name: str) -> NDArray[Any]:
    return _stored(graph, name).to_numpy()


def _packed(values: NDArray[Any]) -> dict[str, str]:
    return {"type": values.dtype.name.capitalize() + "Array", "base64": b64encode(values.tobytes()).decode()}
