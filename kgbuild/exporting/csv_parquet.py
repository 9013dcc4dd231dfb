"""The nodes, the edges and PRECEDES as tables, in CSV or Parquet."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from kgbuild.exporting.export_data import ExportData
from kgbuild.graph.graph_format import EDGE_SCHEMA, EDGES, NODES, PRECEDES, PRECEDES_SCHEMA, finite

NODES_CSV = "nodes.csv"
EDGES_CSV = "edges.csv"
PRECEDES_CSV = "precedes.csv"


def write_csv(graph_data: ExportData, folder: Path) -> None:
    vectors = pa.array(map(json.dumps, graph_data.nodes["embedding"].to_pylist()), pa.string())
    nodes = graph_data.for_csv(graph_data.nodes.drop_columns("embedding"))
    csv.write_csv(nodes.append_column("embedding", vectors), folder / NODES_CSV)
    codes, written = graph_data.nodes["code"].combine_chunks(), nodes["code"].combine_chunks()
    respelt = () if codes.equals(written) else ("source", "target")

    def column(batch: pa.RecordBatch, key: str) -> pa.Array:
        return written.take(pc.index_in(batch[key], codes)) if key in respelt else finite(batch[key])

    for batches, schema, name in (
        (graph_data.edges, EDGE_SCHEMA, EDGES_CSV),
        (graph_data.precedes.to_batches(), PRECEDES_SCHEMA, PRECEDES_CSV),
    ):
        with csv.CSVWriter(folder / name, schema) as writer:
            for batch in batches:
                writer.write(pa.record_batch([column(batch, key) for key in schema.names], schema=schema))


def write_parquet(graph_data: ExportData, folder: Path) -> None:
    pq.write_table(graph_data.nodes, folder / NODES)
    pq.write_table(graph_data.precedes, folder / PRECEDES)
    repetitive = ["source", "target", "count", "evidence", "patients"]
    with pq.ParquetWriter(folder / EDGES, EDGE_SCHEMA, use_dictionary=repetitive) as writer:
        for batch in graph_data.edges:
            writer.write(batch)
