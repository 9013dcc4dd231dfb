"""The nodes and edges as two tables, in CSV or Parquet."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from kgbuild.exporting.export_data import ExportData
from kgbuild.graph.graph_format import EDGE_PROPERTIES, EDGE_SCHEMA, EDGES, NODES, finite

NODES_CSV = "nodes.csv"
EDGES_CSV = "edges.csv"


def write_csv(graph_data: ExportData, folder: Path) -> None:
    vectors = pa.array(map(json.dumps, graph_data.nodes["embedding"].to_pylist()), pa.string())
    csv.write_csv(graph_data.nodes.drop_columns("embedding").append_column("embedding", vectors), folder / NODES_CSV)
    with csv.CSVWriter(folder / EDGES_CSV, EDGE_SCHEMA) as writer:
        for batch in graph_data.edges:
            numbers = [finite(batch[key]) for key in EDGE_PROPERTIES]
            writer.write(pa.record_batch([batch["source"], batch["target"], *numbers], schema=EDGE_SCHEMA))


def write_parquet(graph_data: ExportData, folder: Path) -> None:
    pq.write_table(graph_data.nodes, folder / NODES)
    with pq.ParquetWriter(folder / EDGES, EDGE_SCHEMA, use_dictionary=["source", "target", "count"]) as writer:
        for batch in graph_data.edges:
            writer.write(batch)
