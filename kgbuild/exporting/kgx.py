"""KGX TSV: the graph and the classes above its codes, as the Biolink Model's nodes and associations."""

import json
import logging
import re
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.exporting.biolink import category, identifiers
from kgbuild.exporting.export_data import ExportData
from kgbuild.graph.graph_format import EDGE_PROPERTIES, INFERRED, finite
from kgbuild.ontology import ontology_of
from kgbuild.support.formulas import as_text

log = logging.getLogger(__name__)

NODES_TSV = "nodes.tsv"
EDGES_TSV = "edges.tsv"

Columns = dict[str, pa.Array | str]

_NODE_COLUMNS = ("id", "category", "name", "provided_by", "code", "patients", "events", "exact")
# Biolink's expected_count would be read against concept_pair_count, but `expected` is in pairs of events, not patients.
_EDGE_SLOTS = {"q_value": "adjusted_p_value", "pmi": "ln_ratio", "patients": "concept_pair_count"}
_EDGE_NAMES = {key: _EDGE_SLOTS.get(key, key) for key in EDGE_PROPERTIES} | {"source_first": "subject_first"}
_PRECEDES_NAMES = {
    "q_value": "adjusted_p_value",
    "share": "subject_first",
    "patients": "ordered_patients",
    "median_days": "median_days",
}
_EDGE_COLUMNS = (
    *("id", "subject", "predicate", "object", "category", "knowledge_level", "agent_type", "primary_knowledge_source"),
    *("concept_count_subject", "concept_count_object", "total_sample_size"),
    *dict.fromkeys([*_EDGE_NAMES.values(), *_PRECEDES_NAMES.values()]),
)
# KGX has no quoting or escapes, and splits any field at a pipe. Other readers take a leading quote to open a field.
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_BROKEN_BAR, _OPENING_QUOTE = "\u00a6", "\u201c"


def write_kgx(graph_data: ExportData, folder: Path) -> None:
    ontology = ontology_of(graph_data.graph, graph_data.arguments.maps, source_codes=False)
    for warning in ontology.warnings:
        log.warning(warning)
    source = graph_data.arguments.knowledge_source
    nodes = graph_data.nodes.drop_columns("embedding").to_pylist() + ontology.concepts.to_dict("records")
    codes = [node["code"] for node in nodes]
    ids = identifiers(codes, source.partition(":")[2])
    rows = [_node_row(node, id, source, graph_data.arguments.exact_text) for node, id in zip(nodes, ids, strict=True)]
    if altered := [row for row in rows if row["exact"]]:
        log.warning(
            f"KGX cannot hold the text of {len(altered):,} code(s) or name(s) as it is, such as that of "
            f"{altered[0]['id']}. The column `exact` has the true text as JSON."
        )
    with (folder / NODES_TSV).open("w", encoding="utf-8", newline="\n") as file:
        print(*_NODE_COLUMNS, sep="\t", file=file)
        for row in rows:
            print(*("" if row[key] is None else row[key] for key in _NODE_COLUMNS), sep="\t", file=file)

    is_a = pa.table({"source": ontology.is_a["child"].tolist(), "target": ontology.is_a["parent"].tolist()})
    code_array, id_array = pa.array(codes, pa.string()), pa.array(ids, pa.string())
    with (folder / EDGES_TSV).open("w", encoding="utf-8", newline="\n") as file:
        print(*_EDGE_COLUMNS, sep="\t", file=file)
        for edges, columns in _statements(graph_data, is_a):
            subjects, objects = (id_array.take(pc.index_in(edges[end], code_array)) for end in ("source", "target"))
            file.writelines(_edge_lines(subjects, objects, source, columns))


def _node_row(node: Mapping[str, Any], id: str, source: str, exact_text: bool) -> dict[str, Any]:
    given = {"code": node["code"], "name": node["name"] if isinstance(node["name"], str) else None}
    written = {key: text and _field(text, exact_text) for key, text in given.items()}
    return written | {
        "id": id,
        "category": category(node["code"], given["name"]),
        "provided_by": source,
        "patients": node.get("patients"),
        "events": node.get("events"),
        "exact": None if written == given else json.dumps(given).replace("|", r"\u007c"),
    }


def _field(text: str, exact_text: bool) -> str:
    text = re.sub('^"', _OPENING_QUOTE, _BREAKS.sub(" ", text).replace("|", _BROKEN_BAR))
    return text if exact_text else as_text(text)


def _statements(graph_data: ExportData, is_a: pa.Table) -> Iterator[tuple[pa.RecordBatch, Columns]]:
    """Batches of pairs of codes, each with what is said of them."""
    codes, patients = (graph_data.nodes[key].combine_chunks() for key in ("code", "patients"))
    cohort = str(graph_data.graph.manifest.get("patients") or "")
    for edges in graph_data.edges:
        inferred = pc.equal(edges["evidence"], INFERRED).fill_null(False)
        negative = pc.less(edges["z_score"], 0).fill_null(False)
        yield (
            edges,
            {name: edges[key] for key, name in _EDGE_NAMES.items()}
            | {
                "predicate": pc.if_else(
                    negative, "biolink:negatively_correlated_with", "biolink:positively_correlated_with"
                ),
                "knowledge_level": pc.if_else(inferred, "prediction", "statistical_association"),
                "agent_type": pc.if_else(inferred, "computational_model", "data_analysis_pipeline"),
                "concept_count_subject": patients.take(pc.index_in(edges["source"], codes)),
                "concept_count_object": patients.take(pc.index_in(edges["target"], codes)),
                "total_sample_size": cohort,
            },
        )
    for edges in graph_data.precedes.to_batches(50_000):
        said = _said("precedes", "statistical_association", "data_analysis_pipeline")
        yield edges, said | {name: edges[key] for key, name in _PRECEDES_NAMES.items()}
    for edges in is_a.to_batches() if len(is_a) else ():
        yield edges, _said("subclass_of", "knowledge_assertion", "automated_agent")


def _said(predicate: str, knowledge_level: str, agent_type: str) -> Columns:
    return {"predicate": f"biolink:{predicate}", "knowledge_level": knowledge_level, "agent_type": agent_type}


def _edge_lines(subjects: pa.Array, objects: pa.Array, source: str, columns: Columns) -> list[str]:
    # An edge keeps its id from one build to the next, and two sources' edges never share one.
    statements = pc.binary_join_element_wise(source, subjects, columns["predicate"], objects, " ").to_pylist()
    ids = pa.array([uuid.uuid5(uuid.NAMESPACE_URL, statement).urn for statement in statements], pa.string())
    columns = columns | {"id": ids, "subject": subjects, "object": objects}
    columns |= {"category": "biolink:Association", "primary_knowledge_source": source}
    fields = (columns.get(key, "") for key in _EDGE_COLUMNS)
    texts = (each if isinstance(each, str) else finite(each).cast(pa.string()).fill_null("") for each in fields)
    return [f"{line}\n" for line in pc.binary_join_element_wise(*texts, "\t").to_pylist()]
