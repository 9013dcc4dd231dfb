"""GraphML, for Cytoscape, Gephi, igraph and networkx."""

import json
import logging
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.exporting.export_data import ExportData
from kgbuild.graph.graph_format import (
    EDGE_PROPERTIES,
    EDGE_SCHEMA,
    PRECEDES_PROPERTIES,
    PRECEDES_SCHEMA,
    TYPE_NAMES,
    finite,
)

log = logging.getLogger(__name__)

GRAPHML = "graph.graphml"
# A file of its own, as few readers take directed and undirected edges in one graph.
PRECEDES_GRAPHML = "precedes.graphml"

_OPENING = '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
_NODE_TYPES = {"domain": "string", "name": "string", "patients": "long", "events": "long", "exact": "string"}
_EDGE_TYPES = {key: TYPE_NAMES[EDGE_SCHEMA.field(key).type] for key in EDGE_PROPERTIES}
_PRECEDES_TYPES = {key: TYPE_NAMES[PRECEDES_SCHEMA.field(key).type] for key in PRECEDES_PROPERTIES}
# XML 1.0 has no way to write these, not even as character references.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_graphml(graph_data: ExportData, folder: Path) -> None:
    nodes = graph_data.nodes.drop_columns("embedding").to_pylist()
    ids = [quoteattr(_spelt_out(node["code"])) for node in nodes]
    if len(set(ids)) < len(ids):
        raise InputError("Two codes differ only in a control character, which GraphML cannot hold. Export CSV instead.")
    altered = [node for node in nodes if _FORBIDDEN.search(f"{node['code']}{node['name']}")]
    for node in altered:
        node["exact"] = json.dumps({"code": node["code"], "name": node["name"]})
    if altered:
        log.warning(
            f"GraphML cannot hold the control characters in {len(altered):,} code(s) or name(s), such as that of "
            f"{altered[0]['code']!r}. They are spelt out, and the attribute `exact` has the true text as JSON."
        )
    codes, quoted = graph_data.nodes["code"].combine_chunks(), pa.array(ids, pa.string())

    def write(name: str, direction: str, types: Mapping[str, str], edges: Iterable[pa.RecordBatch]) -> None:
        with (folder / name).open("w", encoding="utf-8", newline="\n") as file:
            file.write(_OPENING)
            for owner, keys in (("node", _NODE_TYPES), ("edge", types)):
                for key, kind in keys.items():
                    file.write(
                        f'<key id="{_key_id(owner, key)}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>\n'
                    )
            file.write(f'<graph edgedefault="{direction}">\n')
            file.writelines(map(_node_line, ids, nodes))
            for batch in edges:
                file.writelines(_edge_lines(batch, types, codes, quoted))
            file.write("</graph>\n</graphml>\n")

    write(GRAPHML, "undirected", _EDGE_TYPES, graph_data.edges)
    if len(graph_data.precedes):
        write(PRECEDES_GRAPHML, "directed", _PRECEDES_TYPES, graph_data.precedes.to_batches(50_000))


def _key_id(owner: str, key: str) -> str:
    """Nodes and edges both have `patients`, and no two keys may have one id."""
    return f"edge_{key}" if owner == "edge" and key in _NODE_TYPES else key


def _spelt_out(text: str) -> str:
    return _FORBIDDEN.sub(lambda found: repr(found[0])[1:-1], text)


def _node_line(quoted_id: str, node: Mapping[str, Any]) -> str:
    # A parser would turn a bare carriage return into a line feed.
    texts = {
        key: escape(_spelt_out(str(node[key])), {"\r": "&#13;"}) for key in _NODE_TYPES if node.get(key) is not None
    }
    data = "".join(f'<data key="{key}">{text}</data>' for key, text in texts.items())
    return f"<node id={quoted_id}>{data}</node>\n"


def _edge_lines(edges: pa.RecordBatch, keys: Iterable[str], codes: pa.Array, quoted_ids: pa.Array) -> list[str]:
    source, target = (quoted_ids.take(pc.index_in(edges[end], codes)) for end in ("source", "target"))
    data = (_data(_key_id("edge", key), edges[key]) for key in keys)
    return _joined("<edge source=", source, " target=", target, ">", *data, "</edge>\n").to_pylist()


def _data(key: str, values: pa.Array) -> pa.Array:
    """Readers disagree on how to spell NaN and infinity, so those are left out, as they are in Neo4j."""
    text = finite(values).cast(pa.string())
    return _joined(f'<data key="{key}">', text, "</data>").fill_null("")


def _joined(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")
