"""`features`: the codes that a graph suggests as a model's input for one target."""

import logging

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.downstream.leaks import leaks_of
from kgbuild.errors import InputError
from kgbuild.graph.graph_folder import Graph, edge_batches, edge_frame
from kgbuild.graph.graph_format import EDGE_SCHEMA
from kgbuild.ontology.finder import find_node
from kgbuild.settings.model_arguments import FeaturesArguments
from kgbuild.settings.public_function import called_with

log = logging.getLogger(__name__)

_EDGE_BATCH = 200_000
_OF_THE_NODE = ["code", "name", "domain", "patients"]
_OF_THE_EDGE = ["cosine", "pmi", "z_score", "q_value", "evidence", "pair_patients", "count", "expected", "direct"]
_LISTED = 5


@called_with(FeaturesArguments)
def features(arguments: FeaturesArguments) -> pd.DataFrame:
    """The codes with a positive edge to a target, as features for a model of it. No server is needed.

    Returns:
        A row for each code, best first, with its `code`, `name`, `domain` and `patients`, and the edge's `cosine`,
            `pmi`, `z_score`, `q_value`, `evidence`, `pair_patients`, `count`, `expected` and `direct`.
            `leak` is missing unless the code gives the target away. It is then `parent`, `child`, `sibling`, or
            `shares` and a source code.
    """
    graph = Graph(arguments.graph)
    target = find_node(graph, arguments.code, arguments.maps)
    found = associated_with(graph, target, arguments.order)
    if found.empty:
        log.warning(f"{target} has no positive edge, so the graph suggests no features for it.")
    leaks = leaks_of(graph, target, arguments.maps)
    found["leak"] = pd.array([leaks.get(code) for code in found["code"]], "string")
    rows = _filtered(found, arguments).iloc[: arguments.limit].reset_index(drop=True)
    if rows.empty and len(found):
        log.warning(f"{target} has {len(found):,} feature(s), but none passes the filters.")
    if leaking := rows.loc[rows["leak"].notna(), "code"].tolist():
        listed = ", ".join(leaking[:_LISTED]) + f" and {len(leaking) - _LISTED:,} more" * (len(leaking) > _LISTED)
        log.warning(
            f"{listed} may give {target} away, as the column `leak` explains. "
            "If your labels come from that code, leave them out with --drop-leaks."
        )
    return rows


def associated_with(graph: Graph, target: str, order: str) -> pd.DataFrame:
    """As `cypher/features.cypher`, whose order is `cosine`, with the `count` that `expected` is about."""
    touching = (pc.field("source") == target) | (pc.field("target") == target)
    batches = (batch.filter(touching).select(EDGE_SCHEMA.names) for batch in edge_batches(graph, _EDGE_BATCH))
    edges = edge_frame(pa.Table.from_batches((batch.cast(EDGE_SCHEMA) for batch in batches), EDGE_SCHEMA))
    edges = edges[edges["z_score"] > 0].rename(columns={"patients": "pair_patients"})
    edges["code"] = edges["source"].where(edges["source"] != target, edges["target"])
    rows = graph.nodes[_OF_THE_NODE].astype({"patients": "Int64"}).merge(edges[["code", *_OF_THE_EDGE]], on="code")
    keys = list(dict.fromkeys([order, "z_score"]))
    return rows.sort_values([*keys, "code"], ascending=[False] * len(keys) + [True], ignore_index=True)


def _filtered(rows: pd.DataFrame, arguments: FeaturesArguments) -> pd.DataFrame:
    kept = rows["leak"].isna() | (not arguments.drop_leaks)
    for column, flag, wanted in (
        ("domain", "--domain", arguments.domain),
        ("evidence", "--evidence", arguments.evidence),
        ("direct", "--direct" if arguments.direct else "--indirect", arguments.direct),
        ("patients", "--min-patients", arguments.min_patients),
    ):
        if wanted is None:
            continue
        if len(rows) and rows[column].isna().all():
            raise InputError(f"{arguments.graph} does not know `{column}` for any of these codes. Leave out {flag}.")
        kept &= (rows[column] >= wanted if column == "patients" else rows[column] == wanted).fillna(False)
    return rows[kept]
