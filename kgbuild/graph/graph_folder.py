"""Reading a graph folder."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.codes import normalise_code, split_level
from kgbuild.errors import InputError
from kgbuild.graph.graph_format import (
    EDGE_SCHEMA,
    EDGES,
    GRAPH_FOLDER,
    NODE_SCHEMA,
    NODES,
    OPTIONAL_EDGE_FIELDS,
    PRECEDES,
    PRECEDES_SCHEMA,
    with_optional_columns,
)
from kgbuild.privacy.older_manifests import hide_identifying_names
from kgbuild.settings.checks import check_between
from kgbuild.support.folders import MANIFEST, Manifest, StrPath

if TYPE_CHECKING:
    from kgbuild.graph.pair_store import PairStore


class Graph:
    """A graph folder on disk. Its tables are read when first used, and it can be given wherever a path is taken.

    Args:
        path: A folder that `build` or `infer` wrote.

    Attributes:
        path: The folder.
        manifest: Its `manifest.json`, with the settings, the inputs, the rank and the warnings.
    """

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.manifest: Manifest = GRAPH_FOLDER.read_manifest(self.path)
        if self.manifest["format_version"] < 2:
            with GRAPH_FOLDER.reading(self.path / MANIFEST):
                hide_identifying_names(self.manifest)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Graph({str(self.path)!r})"

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """One row for each code, sorted by `code`, with its `domain`, `name`, `patients`, `events` and `embedding`."""
        return _read(self, NODES, NODE_SCHEMA.names).to_pandas()

    @cached_property
    def edges(self) -> pd.DataFrame:
        """One row for each significant pair, sorted by `source` and `target`, with the columns of `edges.parquet`.

        What cannot be known is missing, so `patients` and `direct` have the nullable types `Int64` and `boolean`.
        """
        stored = _read(self, EDGES, _stored_edge_columns(self))
        return edge_frame(pa.table(with_optional_columns(dict(zip(stored.column_names, stored.columns, strict=True)))))

    @cached_property
    def precedes(self) -> pd.DataFrame:
        """One row for each edge whose `source` tends to be recorded first, with the columns of `precedes.parquet`."""
        return precedes_table(self).to_pandas()

    def score(self, pairs: Iterable[tuple[str, str]], *, confidence: float = 0.95) -> pd.DataFrame:
        """The evidence for any pairs of codes, whether or not they are edges.

        Args:
            pairs: Pairs of two different codes of the graph, each in either order.
            confidence: The level of the interval for the PMI. It holds for each pair on its own.

        Returns:
            One row for each pair, in the order given. It has the columns of `edges`, with `is_edge` and the
                interval, `ci_low` to `ci_high`. `q_value` is NaN for a pair that is no edge.
        """
        # Imported here so that loading a graph into Neo4j does not wait for the numerical libraries.
        from kgbuild.graph.pair_lookup import look_up_pairs

        confidence = check_between("--confidence", confidence, 0, 1)
        codes = [normalise_code(code) for one, other in pairs for code in (one, other)]
        places = pd.Index(self.nodes["code"]).get_indexer(pd.Index(codes, dtype=object))
        if (places < 0).any():
            _check_is_no_lab_test(self, codes[places.argmin()])
            raise InputError(
                f"{self.path} has no code {codes[places.argmin()]!r}. Check its spelling against {NODES}; "
                "rare codes are left out by --min-patients and --min-count."
            )
        row, column = np.sort(places.reshape(-1, 2), axis=1).T
        if (row == column).any():
            raise InputError(
                f"{codes[2 * (row == column).argmax()]!r} is paired with itself. Give two different codes."
            )
        cells = pd.DataFrame({"row": row, "column": column})
        return look_up_pairs(pair_store(self), self.manifest, self.nodes, self.edges, cells, confidence)


def _check_is_no_lab_test(graph: Graph, code: str) -> None:
    test = split_level(code.casefold())[0]
    results = [each for each in graph.nodes["code"] if (split := split_level(each.casefold()))[1] and split[0] == test]
    if results:
        raise InputError(f"{graph.path} has no code {code!r}. Give one of that test's results: {', '.join(results)}.")


def edge_frame(edges: pa.Table) -> pd.DataFrame:
    """Left to itself, pandas would hold `patients` as decimals and `direct` as objects wherever one is null."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    columns = {name: edges[name].to_pandas(types_mapper=nullable.get) for name in ("patients", "direct")}
    return edges.to_pandas().assign(**columns)


def precedes_table(graph: Graph) -> pa.Table:
    if not graph.manifest.get("precedes"):
        return PRECEDES_SCHEMA.empty_table()
    with GRAPH_FOLDER.reading(graph.path / PRECEDES):
        return _read(graph, PRECEDES, PRECEDES_SCHEMA.names).cast(PRECEDES_SCHEMA)


def precedes_batches(graph: Graph, size: int) -> list[pa.RecordBatch]:
    batches: list[pa.RecordBatch] = precedes_table(graph).to_batches(size)
    return batches


def pair_store(graph: Graph) -> "PairStore":
    from kgbuild.graph.pair_store import PairStore

    return PairStore(graph.path, graph.manifest, len(graph.nodes))


def edge_batches(graph: Graph, size: int) -> Iterator[pa.RecordBatch]:
    """The edges in file order, without holding them all."""
    with GRAPH_FOLDER.reading(graph.path / EDGES), pq.ParquetFile(graph.path / EDGES, pre_buffer=False) as file:
        for batch in file.iter_batches(size, columns=(names := _stored_edge_columns(graph))):
            yield pa.record_batch(with_optional_columns({name: batch[name] for name in names}))


def _stored_edge_columns(graph: Graph) -> list[str]:
    old = graph.manifest["format_version"] < 2
    return [field.name for field in EDGE_SCHEMA if not (old and field in OPTIONAL_EDGE_FIELDS)]


def _read(graph: Graph, name: str, columns: list[str]) -> pa.Table:
    with GRAPH_FOLDER.reading(graph.path / name):
        return pq.read_table(graph.path / name, columns=columns)
