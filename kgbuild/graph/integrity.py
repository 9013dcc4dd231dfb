"""Checking that a graph folder's files agree, before they are loaded or exported."""

import logging
from collections import Counter

import pyarrow.compute as pc

from kgbuild.codes import DOMAINS
from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_table
from kgbuild.graph.graph_format import EDGE_PROPERTIES, EDGES, EVIDENCE, GRAPH_FOLDER, NODES, PRECEDES, codes_in, finite
from kgbuild.support.folders import MANIFEST

log = logging.getLogger(__name__)


def check_folder(graph: Graph) -> tuple[int, int, int]:
    """Read the whole folder, so that damage shows before any write. Returns the rows of nodes, edges and PRECEDES."""
    with GRAPH_FOLDER.reading(graph.path / MANIFEST):
        nodes, edges = int(graph.manifest["nodes"]), int(graph.manifest["edges"])
        precedes = int(graph.manifest.get("precedes") or 0)
    with GRAPH_FOLDER.reading(graph.path / NODES):
        codes = graph.nodes["code"]
        _require(len(codes) == nodes, f"it has {len(codes):,} rows, and the manifest says {nodes:,}")
        _require(codes.is_unique and not codes.hasnans, "a code is empty or repeated")
        _require(set(graph.nodes["domain"]) <= set(DOMAINS), "a domain is unknown")
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        known = set(codes)
        rows = 0
        not_finite: Counter[str] = Counter()
        for batch in edge_batches(graph, 200_000):
            rows += len(batch)
            _require(known.issuperset(codes_in(batch).to_pylist()), f"an edge has a code that {NODES} lacks")
            _require(batch["count"].null_count == 0, "an edge has no count")
            _require({*pc.unique(batch["evidence"]).to_pylist()} <= {*EVIDENCE, None}, "a kind of evidence is unknown")
            not_finite.update({key: finite(batch[key]).null_count - batch[key].null_count for key in EDGE_PROPERTIES})
        _require(rows == edges, f"it has {rows:,} rows, and the manifest says {edges:,}")
    with GRAPH_FOLDER.reading(graph.path / PRECEDES):
        order = precedes_table(graph)
        _require(len(order) == precedes, f"it has {len(order):,} rows, and the manifest says {precedes:,}")
        for batch in order.to_batches():
            _require(known.issuperset(codes_in(batch).to_pylist()), f"a row has a code that {NODES} lacks")
            _require(finite(batch["share"]).null_count == 0, "a row has no share")
    for key, count in (+not_finite).items():
        log.info("%s is not a finite number on %s edge(s), and will be null there.", key, f"{count:,}")
    return nodes, edges, precedes


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)
