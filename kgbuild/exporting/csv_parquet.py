"""The nodes, the edges and PRECEDES as tables, in CSV or Parquet."""

import json
from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from kgbuild.exporting.export_data import ExportData
from kgbuild.graph.graph_format import EDGE_SCHEMA, EDGES, NODES, PRECEDES, PRECEDES_SCHEMA, finite

NODES_CSV = "nodes.csv"
EDGES_CSV = "edges.csv"
PRECEDES_CSV = "precedes.csv"


def write_csv(graph_data: ExportData, folder: Path) -> None:
    vectors = pa.array(map(json.dumps, graph_data.nodes["embedding"].to_pylist()), pa.string())
    csv.write_csv(graph_data.nodes.drop_columns("embedding").append_column("embedding", vectors), folder / NODES_CSV)
    _write_rows(graph_data.edges, EDGE_SCHEMA, folder / EDGES_CSV)
    _write_rows(graph_data.precedes.to_batches(), PRECEDES_SCHEMA, folder / PRECEDES_CSV)


def _write_rows(batches: Iterable[pa.RecordBatch], schema: pa.Schema, file: Path) -> None:
    with csv.CSVWriter(file, schema) as writer:
        for batch in batches:
            writer.write(pa.record_batch([finite(batch[key]) for key in schema.names], schema=schema))


def write_parquet(graph_data: ExportData, folder: Path) -> None:
    pq.write_table(graph_data.nodes, folder / NODES)
    pq.write_table(graph_data.precedes, folder / PRECEDES)
    repetitive = ["source", "target", "count", "evidence", "patients"]
    with pq.ParquetWriter(folder / EDGES, EDGE_SCHEMA, use_dictionary=repetitive) as writer:
        for batch in graph_data.edges:
            writer.write(batch)
