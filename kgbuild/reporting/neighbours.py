"""The edges that travel inside the page: all of them or, for a large graph, each code's strongest in each domain."""

from base64 import b64encode
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from kgbuild.codes import DOMAINS
from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_table
from kgbuild.graph.graph_format import EDGES, EVIDENCE, GRAPH_FOLDER, OBSERVED, PRECEDES

# An edge takes about 50 bytes of the page, so a full page has about 25 MB, and 3 more with the ICD codes.
MOST_EDGES = 330_000
_EDGES_AT_ONCE = 1 << 19

Ends = NDArray[np.unsignedinteger[Any]]
Packed = dict[str, str]


@dataclass(frozen=True)
class PageEdges:
    """`columns` has each kept edge once, strongest first, and `order` the PRECEDES of some, by their `row` there.

    `degrees` counts all of the graph's edges. A code keeps at least `limit` in each domain, or all if that is None.
    """

    degrees: list[int]
    limit: int | None
    columns: dict[str, Packed]
    order: dict[str, Packed]


def edge_ends(graph: Graph) -> Ends:
    """The places of each edge's source and target among the nodes, of shape (edges, 2)."""
    codes = pa.array(graph.nodes["code"].tolist())
    ends = [np.empty((0, 2), np.min_scalar_type(len(codes)))]
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        for batch in edge_batches(graph, _EDGES_AT_ONCE):
            ends.append(_places(batch, codes).astype(ends[0].dtype))
    return np.concatenate(ends)


def page_edges(graph: Graph, ends: Ends, marked: NDArray[Any]) -> PageEdges:
    """Observed edges come first. Then the size of the z-score decides, so strong negative edges are kept too.

    An edge whose ends are a row of `marked` is always kept, so that the page can tell whether such a pair is an edge.
    """
    kinds = _kinds(graph)
    edges = np.lexsort((-np.abs(_column(graph, "z_score")), kinds != EVIDENCE.index(OBSERVED)))
    limit = None
    if len(edges) > MOST_EDGES:
        rank = _rank_in_domain(ends[edges], graph.nodes)
        rank[_keys(ends).isin(_keys(marked))[edges]] = 0
        limit = max(1, int(np.bincount(rank).cumsum().searchsorted(MOST_EDGES, "right")))
        edges = edges[rank < limit]

    columns: dict[str, NDArray[Any]] = {"source": ends[edges, 0], "target": ends[edges, 1]}
    columns |= {name: _column(graph, name)[edges].astype(np.float32) for name in ("pmi", "z_score", "log10_p")}
    # A q-value that underflowed to 0 becomes -inf, which the page shows as a bound.
    with np.errstate(divide="ignore"):
        columns["log10_q"] = np.log10(_column(graph, "q_value")[edges]).astype(np.float32)
    count = _column(graph, "count")[edges]
    columns["count"] = count.astype(np.uint32 if count.max(initial=0) < 2**32 else np.float64)
    # The page has no column for what the graph does not know. Elsewhere, -1 or NaN stands for a null.
    if (kinds >= 0).any():
        columns["evidence"] = kinds[edges]
    for name, dtype, null in (("direct", np.int8, -1), ("patients", np.int32, -1), ("expected", np.float32, np.nan)):
        if graph.manifest["format_version"] > 1 and (values := _stored(graph, name)).null_count < len(values):
            columns[name] = values.take(edges).cast(pa.from_numpy_dtype(dtype), safe=False).fill_null(null).to_numpy()
    degrees = np.bincount(ends.ravel(), minlength=len(graph.nodes)).tolist()
    return PageEdges(degrees, limit, packed(columns), packed(_order(graph, ends[edges])))


def packed(columns: dict[str, NDArray[Any]]) -> dict[str, Packed]:
    """Each as the bytes of a JavaScript typed array."""
    return {
        name: {"type": values.dtype.name.capitalize() + "Array", "base64": b64encode(values.tobytes()).decode()}
        for name, values in columns.items()
    }


def _rank_in_domain(ends: Ends, nodes: pd.DataFrame) -> NDArray[np.int32]:
    """How many edges come before each among its code's edges to that domain, at the end where they are fewer."""
    small = np.min_scalar_type(len(nodes) * len(DOMAINS))
    domain = pd.Index(DOMAINS).get_indexer(pd.Index(nodes["domain"])).astype(small)
    lists = (ends.astype(small) * len(DOMAINS) + domain[ends[:, ::-1]]).ravel()
    sizes = np.bincount(lists).astype(np.int32)
    starts = np.repeat(sizes.cumsum(dtype=np.int32) - sizes, sizes)
    rank = np.empty(len(lists), np.int32)
    rank[np.argsort(lists, kind="stable")] = np.arange(len(lists), dtype=np.int32) - starts
    return np.minimum(rank[::2], rank[1::2])


def _keys(pairs: NDArray[Any]) -> "pd.Index[int]":
    """One number for a pair of places, in either order."""
    one, other = pairs.T
    return pd.Index(np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other).astype(np.int64))


def _places(rows: pa.Table | pa.RecordBatch, codes: pa.Array) -> NDArray[Any]:
    return np.column_stack([pc.index_in(rows[end], codes).to_numpy() for end in ("source", "target")])


def _kinds(graph: Graph) -> NDArray[np.int8]:
    """Each edge's place in EVIDENCE, or -1."""
    batches = (pc.index_in(batch["evidence"], pa.array(EVIDENCE)) for batch in edge_batches(graph, _EDGES_AT_ONCE))
    return np.concatenate([np.empty(0, np.int8), *(each.fill_null(-1).to_numpy().astype(np.int8) for each in batches)])


def _order(graph: Graph, kept: Ends) -> dict[str, NDArray[Any]]:
    """`first` is the place of the code that tends to be recorded first."""
    if not len(precedes := precedes_table(graph)):
        return {}
    with GRAPH_FOLDER.reading(graph.path / PRECEDES):
        pairs = _places(precedes, pa.array(graph.nodes["code"].tolist()))
    row = _keys(kept).get_indexer(_keys(pairs))
    columns = {"row": row.astype(np.uint32), "first": pairs[:, 0].astype(kept.dtype)}
    columns |= {name: precedes[name].to_numpy().astype(np.float32) for name in ("share", "median_days")}
    columns["patients"] = precedes["patients"].to_numpy().astype(np.uint32)
    return {name: values[row >= 0] for name, values in columns.items()}


def _stored(graph: Graph, name: str) -> pa.ChunkedArray:
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        return pq.read_table(graph.path / EDGES, columns=[name])[name]


def _column(graph: Graph, name: str) -> NDArray[Any]:
    return _stored(graph, name).to_numpy()
