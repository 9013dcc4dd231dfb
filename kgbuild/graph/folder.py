"""Reading a graph folder."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.folders import Manifest, StrPath
from kgbuild.graph.layout import EDGE_SCHEMA, EDGES, GRAPH_FOLDER, NODE_SCHEMA, NODES


class Graph:
    """A graph folder on disk. Its tables are read when first used."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.manifest: Manifest = GRAPH_FOLDER.read_manifest(self.path)

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Graph({str(self.path)!r})"

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """One row a code, sorted by code."""
        return self._read(NODES, NODE_SCHEMA)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """One row a significant pair, sorted by source and target."""
        return self._read(EDGES, EDGE_SCHEMA)

    def _read(self, name: str, schema: pa.Schema) -> pd.DataFrame:
        with GRAPH_FOLDER.reading(self.path / name):
            return pq.read_table(self.path / name, columns=schema.names).to_pandas()


def edge_batches(graph: Graph, size: int) -> Iterator[pa.RecordBatch]:
    """The edges in file order, without holding them all."""
    with GRAPH_FOLDER.reading(graph.path / EDGES), pq.ParquetFile(graph.path / EDGES) as file:
        yield from file.iter_batches(size, columns=EDGE_SCHEMA.names)
