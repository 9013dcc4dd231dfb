"""A graph folder as the Parquet files of `neo4j-admin database import full`, which reads them sooner than CSV."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.database.load.concepts import Concepts
from kgbuild.database.load.properties import KNOWN_TEXTS, Properties, edge_arrays, known_values, node_batches
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import EDGE_PROPERTIES, EDGE_SCHEMA, NODE_SCHEMA, PRECEDES_PROPERTIES, PRECEDES_SCHEMA

_ROW_GROUP = 50_000
_MARK = pa.field("_kgbuild", pa.bool_())
_ENDS = [pa.field(":START_ID", pa.int64()), pa.field(":END_ID", pa.int64())]
# The importer takes every type from the file but a list's.
_EMBEDDING = "embedding:double[]"
_PROPERTIES = [field.with_name(_EMBEDDING) if field.name == "embedding" else field for field in NODE_SCHEMA]
_NODES = pa.schema([(":ID", pa.int64()), (":LABEL", pa.string()), *_PROPERTIES, _MARK])
_EDGES = pa.schema([*_ENDS, *map(EDGE_SCHEMA.field, EDGE_PROPERTIES)])
_PRECEDES = pa.schema([*_ENDS, *map(PRECEDES_SCHEMA.field, PRECEDES_PROPERTIES)])
_KNOWN = pa.schema([*_ENDS, *((key, pa.string()) for key in KNOWN_TEXTS)])


def write_import_parquet(
    graph: Graph,
    edges: Iterable[pa.RecordBatch],
    precedes: Sequence[pa.RecordBatch],
    folder: Path,
    known: Sequence[Properties] = (),
    concepts: Concepts | None = None,
) -> list[str]:
    """Like `write_import_csv`, but without the :Build node."""
    codes = pa.array(graph.nodes["code"].tolist(), pa.string())
    places = {code: place for place, code in enumerate(codes.to_pylist())}

    def node_row(node: Properties) -> Properties:
        added = {":ID": places[node["code"]], ":LABEL": node["domain"]}
        return node | added | {_EMBEDDING: node["embedding"]}

    def write_edges(name: str, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> str:
        rows = (pa.record_batch(list(edge_arrays(batch, codes).values()), schema=schema) for batch in batches)
        return _write(folder / name, schema, rows)

    nodes = (pa.RecordBatch.from_pylist(list(map(node_row, batch)), _NODES) for batch in node_batches(graph, 1_000))
    options = ["--input-type=parquet", "--id-type=integer", "--nodes=Entity=" + _write(folder / "nodes", _NODES, nodes)]
    if graph.manifest["edges"]:
        options.append("--relationships=ASSOCIATED_WITH=" + write_edges("edges", _EDGES, edges))
    if any(map(len, precedes)):
        options.append("--relationships=PRECEDES=" + write_edges("precedes", _PRECEDES, precedes))
    if known:
        pairs = pa.record_batch(list(zip(*known_values(known, codes), strict=True)), schema=_KNOWN)
        options.append("--relationships=KNOWN=" + _write(folder / "known", _KNOWN, [pairs]))
    if concepts and len(concepts.nodes):
        rows = concepts.numbered(len(codes))
        options.append("--nodes=Concept=" + _write(folder / "concepts", rows.schema, rows.to_batches(_ROW_GROUP)))
    for kind, rows in concepts.numbered_links(codes) if concepts else ():
        file = _write(folder / kind.lower(), rows.schema, rows.to_batches(_ROW_GROUP))
        options.append(f"--relationships={kind}={file}")
    return options


def _write(stem: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> str:
    """Returns the file's path from the folder in which the import runs."""
    file = stem.with_suffix(".parquet")
    with pq.ParquetWriter(file, schema, compression="none", use_dictionary=False, write_statistics=False) as writer:
        for batch in batches:
            writer.write_batch(batch)
    return f"./{file.name}"
