"""The files and columns of a graph folder."""

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.support.folders import FolderKind

NODES = "nodes.parquet"
EDGES = "edges.parquet"
PAIRS = "pairs"
MARGINS = "margins"
TRIANGLES = ("pmi", "std_error", "count")
OWN_TRIANGLES = ("own_count", "own_baseline")
REPORT = "report.html"
REPORT_SIGNATURE = b'<meta name="generator" content="kgbuild report">'

GRAPH_FOLDER = FolderKind(
    "graph",
    format_version=1,
    files=(NODES, EDGES, *(f"{PAIRS}/{name}.npy" for name in (MARGINS, *TRIANGLES, *OWN_TRIANGLES))),
    made_by="kgbuild build",
    # So that a new graph never sits beside the report of an old one.
    signed_files={REPORT: REPORT_SIGNATURE},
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
    ]
)
# The other two columns are an edge's ends.
EDGE_PROPERTIES = [name for name in EDGE_SCHEMA.names if name not in ("source", "target")]


def codes_in(edges: pa.RecordBatch) -> pa.Array:
    return pc.unique(pa.concat_arrays([edges["source"], edges["target"]]))


def finite(column: pa.Array) -> pa.Array:
    """NaN and the infinities as null."""
    return pc.if_else(pc.is_finite(column), column, None)
