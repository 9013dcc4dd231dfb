"""A graph folder as the CSV files of `neo4j-admin database import full`, written a batch of edges at a time."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from kgbuild.database.load.concepts import MARK, Concepts
from kgbuild.database.load.properties import (
    KNOWN_TEXTS,
    Properties,
    build_properties,
    edge_arrays,
    known_values,
    node_batches,
)
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import EDGE_SCHEMA, NODE_SCHEMA, PRECEDES_SCHEMA, TYPE_NAMES
from kgbuild.support.parallel import parallel_map

# Between the items of a list. Unlike the usual semicolon, it is in no warning's text.
_SEPARATOR = "\x1f"
_OPTIONS = ("--id-type=integer", "--array-delimiter=U+001F", "--legacy-style-quoting=false")
_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}


def write_import_csv(
    graph: Graph,
    edges: Iterable[pa.RecordBatch],
    precedes: Sequence[pa.RecordBatch],
    folder: Path,
    known: Sequence[Properties] = (),
    concepts: Concepts | None = None,
) -> list[str]:
    """Write nodes.csv, build.csv, edges.csv and a file for each other kind that has rows, into `folder`.

    `known` is from `known_rows`. Returns the options that make `neo4j-admin database import full neo4j` read the
    files, when it is run in `folder`.
    """
    concepts = concepts or Concepts()
    codes = pa.array(graph.nodes["code"].tolist(), pa.string())
    _write_edges(edges, EDGE_SCHEMA, codes, folder / "edges.csv")
    line_breaks = _write_nodes(graph, folder / "nodes.csv")
    line_breaks |= _write_build(build_properties(graph.manifest, known, concepts), folder / "build.csv")
    # The current release refuses a path that names no folder.
    files = ["--nodes=Entity=./nodes.csv", "--nodes=Build=./build.csv", "--relationships=ASSOCIATED_WITH=./edges.csv"]
    if any(map(len, precedes)):
        _write_edges(precedes, PRECEDES_SCHEMA, codes, folder / "precedes.csv")
        files.append("--relationships=PRECEDES=./precedes.csv")
    if known:
        line_breaks |= _write_known(known, codes, folder / "known.csv")
        files.append("--relationships=KNOWN=./known.csv")
    if len(concepts.nodes):
        line_breaks |= _write_concepts(concepts.numbered(len(codes)), folder / "concepts.csv")
        files.append("--nodes=Concept=./concepts.csv")
    for kind, links in concepts.numbered_links(codes):
        _write_rows(file := folder / f"{kind.lower()}.csv", [":START_ID", ":END_ID", f"{MARK}:boolean"], _rows(links))
        files.append(f"--relationships={kind}=./{file.name}")
    # Only where needed, as it keeps the importer from reading a file on several threads.
    return [*_OPTIONS, f"--multiline-fields={_text(line_breaks)}", *files]


def _field(value: object) -> str:
    """Quoted, so that empty text is not taken for a missing value."""
    if value is None:
        return ""
    if isinstance(value, list):
        value = _SEPARATOR.join(map(_text, value))
    return '"' + _text(value).replace('"', '""') + '"'


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _write_rows(file: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> bool:
    """Returns whether any text holds a line break."""
    line_breaks = False
    with file.open("w", encoding="utf-8", newline="") as stream:
        for row in chain([header], rows):
            line = ",".join(map(_field, row))
            line_breaks |= "\n" in line or "\r" in line
            stream.write(line + "\n")
    return line_breaks


def _write_nodes(graph: Graph, file: Path) -> bool:
    types = {"patients": "long", "events": "long", "embedding": "double[]"}
    header = [":ID", ":LABEL", *(f"{key}:{types.get(key, 'string')}" for key in NODE_SCHEMA.names), "_kgbuild:boolean"]
    nodes = (node for batch in node_batches(graph, 1_000) for node in batch)
    rows = ([place, node["domain"], *node.values()] for place, node in enumerate(nodes))
    return _write_rows(file, header, rows)


def _write_concepts(concepts: pa.Table, file: Path) -> bool:
    return _write_rows(
        file, [f"{key}:boolean" if key == MARK else key for key in concepts.column_names], _rows(concepts)
    )


def _rows(table: pa.Table) -> Iterable[Iterable[object]]:
    return zip(*table.to_pydict().values(), strict=True)


def _write_build(build: Properties, file: Path) -> bool:
    def type_of(value: object) -> str:
        return f"{type_of(value[0] if value else '')}[]" if isinstance(value, list) else _TYPES[type(value)]

    return _write_rows(file, [f"{key}:{type_of(value)}" for key, value in build.items()], [build.values()])


def _write_edges(batches: Iterable[pa.RecordBatch], schema: pa.Schema, codes: pa.Array, file: Path) -> None:
    _source, _target, *properties = schema
    header = [":START_ID", ":END_ID", *(f"{field.name}:{TYPE_NAMES[field.type]}" for field in properties)]

    def as_text(batch: pa.RecordBatch) -> pa.Buffer:
        rows = pa.record_batch(edge_arrays(batch, codes))
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(rows, text, pyarrow.csv.WriteOptions(include_header=False))
        return text.getvalue()

    _write_rows(file, header, [])
    with file.open("ab") as stream:
        stream.writelines(parallel_map(as_text, batches, 2, ahead=4))


def _write_known(known: Sequence[Properties], codes: pa.Array, file: Path) -> bool:
    return _write_rows(file, [":START_ID", ":END_ID", *KNOWN_TEXTS], known_values(known, codes))
