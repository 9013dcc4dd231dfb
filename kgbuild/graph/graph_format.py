"""The files and columns of a graph folder."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.support.folders import FolderKind

NODES = "nodes.parquet"
EDGES = "edges.parquet"
PRECEDES = "precedes.parquet"
ONTOLOGY = "ontology.parquet"
PAIRS = "pairs"
MARGINS = "margins"
# A row for each code. The inner product of two is their expected count.
INDEPENDENCE = "independence"
TRIANGLES = ("pmi", "std_error", "count")
OWN_TRIANGLES = ("own_count", "own_baseline")
PATIENTS = "patients"
REPORT = "report.html"
REPORT_SIGNATURE = b'<meta name="generator" content="kgbuild report">'
CHECKS = "ontology_checks.json"
CHECKS_SIGNATURE = b"kgbuild ontology checks"

GRAPH_FOLDER = FolderKind(
    "graph",
    format_version=2,
    files=(
        NODES,
        EDGES,
        PRECEDES,
        ONTOLOGY,
        *(f"{PAIRS}/{name}.npy" for name in (MARGINS, INDEPENDENCE, *TRIANGLES, *OWN_TRIANGLES, PATIENTS)),
    ),
    made_by="kgbuild build",
    # So that a new graph never sits beside the report or the checks of an old one.
    signed_files={REPORT: REPORT_SIGNATURE, CHECKS: CHECKS_SIGNATURE},
)

NODE_SCHEMA = pa.schema(
    [
        ("code", pa.string()),
        ("domain", pa.string()),
        ("name", pa.string()),
        ("patients", pa.int64()),
        ("events", pa.int64()),
        ("embedding", pa.list_(pa.float64())),
    ]
)
OBSERVED, INFERRED = EVIDENCE = ("observed", "inferred")
# Null wherever they cannot be known. A folder of format version 1 has no such columns.
OPTIONAL_EDGE_FIELDS = [
    pa.field("evidence", pa.string()),
    pa.field("patients", pa.int64()),
    pa.field("expected", pa.float64()),
    pa.field("partial_correlation", pa.float64()),
    pa.field("direct", pa.bool_()),
    pa.field("source_first", pa.float64()),
    pa.field("order_q_value", pa.float64()),
]
EDGE_SCHEMA = pa.schema(
    [
        ("source", pa.string()),
        ("target", pa.string()),
        ("pmi", pa.float64()),
        ("pmi_empirical", pa.float64()),
        ("std_error", pa.float64()),
        ("z_score", pa.float64()),
        ("p_value", pa.float64()),
        ("log10_p", pa.float64()),
        ("q_value", pa.float64()),
        ("cosine", pa.float64()),
        ("count", pa.int64()),
        *OPTIONAL_EDGE_FIELDS,
    ]
)
# `source` is the code that comes first.
PRECEDES_SCHEMA = pa.schema(
    [
        ("source", pa.string()),
        ("target", pa.string()),
        ("patients", pa.int64()),
        ("share", pa.float64()),
        ("median_days", pa.float64()),
        ("q_value", pa.float64()),
    ]
)
# The other two columns are an edge's ends.
EDGE_PROPERTIES = [name for name in EDGE_SCHEMA.names if name not in ("source", "target")]
PRECEDES_PROPERTIES = [name for name in PRECEDES_SCHEMA.names if name not in ("source", "target")]
# What Neo4j's importer and GraphML both call each type of property.
TYPE_NAMES = {pa.string(): "string", pa.int64(): "long", pa.float64(): "double", pa.bool_(): "boolean"}


def with_optional_columns(columns: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of some edges, with nulls for each optional one that they lack."""
    size = len(columns["source"])
    return {**columns, **{f.name: pa.nulls(size, f.type) for f in OPTIONAL_EDGE_FIELDS if f.name not in columns}}


def codes_in(edges: pa.RecordBatch) -> pa.Array:
    return pc.unique(pa.concat_arrays([edges["source"], edges["target"]]))


def finite(column: pa.Array) -> pa.Array:
    """NaN and the infinities as null."""
    return pc.if_else(pc.is_finite(column), column, None) if pa.types.is_floating(column.type) else column
