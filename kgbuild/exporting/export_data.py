"""What every format is written from."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from kgbuild.graph.graph_folder import Graph


@dataclass(frozen=True)
class ExportData:
    """A graph's nodes, and those of its edges and PRECEDES that are kept, which the graph's manifest describes."""

    graph: Graph
    nodes: pa.Table
    edges: Iterator[pa.RecordBatch]
    precedes: pa.Table
