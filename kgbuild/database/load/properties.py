"""A graph folder's contents as the values that Neo4j stores."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.database.load.concepts import Concepts
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import NODE_SCHEMA, codes_in, finite
from kgbuild.graph.known_pairs import known_pairs
from kgbuild.support.folders import Manifest

Properties = dict[str, Any]

KNOWN_TEXTS = ["relation", "category", "source"]


def node_batches(graph: Graph, size: int) -> Iterator[list[Properties]]:
    for batch in pa.Table.from_pandas(graph.nodes, schema=NODE_SCHEMA).to_batches(size):
        nodes = batch.to_pylist()
        for node in nodes:
            node["name"] = node["name"] or None  # An import drops empty text, and both ways must store the same.
            vector = np.array(node["embedding"] or [], dtype=float)
            if not (vector.any() and np.isfinite(vector).all()):
                node["embedding"] = None  # It has no direction, so a cosine with it is undefined.
            # retire.cypher knows kgbuild's codes by these, and needs a mark only on one that lacks them.
            is_bare = node["embedding"] is None and None in (node["patients"], node["events"])
            node["_kgbuild"] = is_bare or None
        yield nodes


def edge_arrays(edges: pa.RecordBatch, codes: pa.Array) -> dict[str, pa.Array]:
    """The ends, as positions in `codes`, and then the properties. `edges` may be rows of PRECEDES too."""
    ends = {end: pc.index_in(edges[end], codes).cast(pa.int64()) for end in ("source", "target")}
    return ends | {key: finite(edges[key]) for key in edges.schema.names if key not in ends}


def edge_columns(edges: pa.RecordBatch, ids: Mapping[str, str]) -> Properties:
    """One list a column, with the ends as positions in the list `nodes`, which has the `ids` of their codes."""
    codes = codes_in(edges)
    columns = {key: array.to_pylist() for key, array in edge_arrays(edges, codes).items()}
    return columns | {"nodes": [ids[code] for code in codes.to_pylist()]}


def known_values(known: Sequence[Properties], codes: pa.Array) -> Iterator[list[object]]:
    """For each of `known_rows`, the ends, as positions in `codes`, and then the values of KNOWN_TEXTS."""
    places = {code: place for place, code in enumerate(codes.to_pylist())}
    return ([places[pair["one"]], places[pair["other"]], *(pair[key] for key in KNOWN_TEXTS)] for pair in known)


def known_rows(graph: Graph, path: Path) -> list[Properties]:
    """The pairs that `validate` would use from this file, with their ends as `one` and `other`."""
    pairs, _ = known_pairs(path, graph.nodes)
    codes = graph.nodes["code"].tolist()
    return [
        {"one": codes[row], "other": codes[column], "relation": relation, "category": category, "source": path.name}
        for relation, category, row, column in pairs.itertuples(index=False)
    ]


def build_properties(manifest: Manifest, known: Sequence[Properties], concepts: Concepts) -> Properties:
    """The :Build node. It lists its own keys, so that a later load can tell what somebody has added."""
    loaded = {
        "known_pairs": len(known),
        "known_pairs_file": known[0]["source"] if known else None,
        "concepts": len(concepts.nodes),
        "is_a": len(concepts.is_a),
        "maps_to": len(concepts.maps_to),
    }
    build = flatten(manifest | loaded)
    return build | {"loaded_keys": [*build, "loaded_keys"]}


def flatten(manifest: Manifest, prefix: str = "") -> Properties:
    """Neo4j has no nested properties, so keys are joined. What it still cannot store becomes JSON text.

    >>> flatten({"settings": {"fdr": 0.05, "seed": None}, "warnings": [], "inputs": [{"rows": 2}]})
    {'settings_fdr': 0.05, 'warnings': [], 'inputs': '[{"rows": 2}]'}
    """
    flat: Properties = {}
    for key, value in manifest.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{key}_")
        elif value is not None:
            flat[prefix + key] = value if _storable(value) else json.dumps(value, ensure_ascii=False)
    return flat


def _storable(value: object) -> bool:
    items = value if isinstance(value, list) else [value]
    # The bounds keep out NaN, infinities and integers beyond 64 bits.
    simple = all(isinstance(item, str) or (isinstance(item, int | float) and abs(item) < 2**63) for item in items)
    return simple and len({type(item) for item in items}) <= 1
