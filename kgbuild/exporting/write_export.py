"""`export`: a graph folder in, a folder in another format out."""

import json
import logging
from collections.abc import Callable
from math import ceil
from pathlib import Path

import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.exporting import csv_parquet, graphml, kgx, neo4j_admin, word2vec
from kgbuild.exporting.export_data import ExportData
from kgbuild.exporting.top_k import strongest_rows, take_rows, what_remains
from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_table
from kgbuild.graph.graph_format import EDGES, GRAPH_FOLDER, NODE_SCHEMA, NODES, PRECEDES
from kgbuild.graph.integrity import check_folder
from kgbuild.settings.graph_arguments import ExportArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import MANIFEST, FolderKind, Manifest

log = logging.getLogger(__name__)

EDGE_BATCH = 50_000

_FORMATS: dict[str, tuple[Callable[[ExportData, Path], None], tuple[str, ...]]] = {
    "csv": (csv_parquet.write_csv, (csv_parquet.NODES_CSV, csv_parquet.EDGES_CSV, csv_parquet.PRECEDES_CSV)),
    "neo4j": (neo4j_admin.write_admin_import, neo4j_admin.FILES),
    "graphml": (graphml.write_graphml, (graphml.GRAPHML, graphml.PRECEDES_GRAPHML)),
    "word2vec": (word2vec.write_word2vec, (word2vec.VECTORS, word2vec.WORDS)),
    "kgx": (kgx.write_kgx, (kgx.NODES_TSV, kgx.EDGES_TSV)),
    "parquet": (csv_parquet.write_parquet, (NODES, EDGES, PRECEDES)),
}


class _ExportedGraph(FolderKind):
    """To `kgbuild load` this is a graph folder, but it must never take the place of one that was built."""

    def read_manifest(self, folder: Path) -> Manifest:
        manifest = GRAPH_FOLDER.read_manifest(folder)
        if not manifest.get("exported"):
            raise InputError(f"{folder} holds a graph that was built, not exported.")
        return manifest

    def write_manifest(self, folder: Path, fields: Manifest) -> None:
        text = json.dumps(fields["graph"] | {"exported": True}, indent=2)
        (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


@called_with(ExportArguments)
def export(arguments: ExportArguments) -> Path:
    """Write a graph, or only each code's strongest edges, to a folder in a format that other tools read.

    Returns:
        The folder's path.
    """
    source, format, out = Graph(arguments.graph), arguments.format, arguments.out
    built = source.manifest
    write, files = _FORMATS[format]
    kind = (_ExportedGraph if format == "parquet" else FolderKind)(f"{format} export", 1, files, "kgbuild export")
    folder = Path(f"{source.path.resolve()}-{format}" if out is None else out)
    with kind.writing(folder) as draft:
        write(_export_data(source, arguments), draft)
        kind.write_manifest(draft, {"graph": source.manifest})
        if Graph(source.path).manifest != built:
            raise InputError(f"{source.path} was rebuilt during the export. Export it again.")
    return folder


def _export_data(graph: Graph, arguments: ExportArguments) -> ExportData:
    top_k, track = arguments.top_k, arguments.progress_bar
    _, total, _ = check_folder(graph)
    nodes = pa.Table.from_pandas(graph.nodes, schema=NODE_SCHEMA).replace_schema_metadata()
    batches = ceil(total / EDGE_BATCH)
    edges = track(edge_batches(graph, EDGE_BATCH), "Writing edges", batches)
    precedes, codes = precedes_table(graph), nodes["code"].combine_chunks()
    if top_k is None:
        return ExportData(graph, nodes, edges, precedes, arguments)
    ranked = track(edge_batches(graph, EDGE_BATCH), "Ranking edges", batches)
    rows = strongest_rows(ranked, codes, top_k)
    log.info(f"Keeping {len(rows):,} of {total:,} edges.")
    if len(rows) < total:
        precedes, counts = what_remains(take_rows(edge_batches(graph, EDGE_BATCH), rows), precedes, codes)
        graph.manifest = graph.manifest | {key: counts[key] for key in counts if graph.manifest.get(key) is not None}
        # Whoever queries the result must be able to tell that a missing edge may yet be significant.
        thinned = {"edges": len(rows), "top_k": min(top_k, graph.manifest.get("top_k", top_k))}
        graph.manifest = {"edges_before_top_k": total} | graph.manifest | thinned
    return ExportData(graph, nodes, take_rows(edges, rows), precedes, arguments)
