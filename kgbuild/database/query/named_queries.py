"""Running a query of the library. Without these checks, a slip or a missing part would read as "no associations"."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from neo4j.exceptions import ClientError

from kgbuild.codes import normalise_code
from kgbuild.database.conventions import EMBEDDING_INDEX, NAME_INDEX
from kgbuild.database.query.no_rows import why_no_rows
from kgbuild.database.query.query_library import NamedQuery, query_library
from kgbuild.database.query.resolve_codes import Resolver, typed_codes
from kgbuild.database.query.timed_session import Answer, TimedSession
from kgbuild.errors import DatabaseError, InputError

log = logging.getLogger(__name__)

_GRAPH = """
MATCH (build:Build)
RETURN build.top_k AS top_k, COLLECT { MATCH (node:Entity) WHERE node.code IN $codes RETURN node.code } AS codes
LIMIT 1
"""
_ANY_KNOWN = "MATCH (:Entity)-[:KNOWN]->() RETURN 1 LIMIT 1"
_ONTOLOGY = "RETURN COUNT { ()-[:IS_A]->() } AS classes, COUNT { ()-[:MAPS_TO]->() } AS `source codes`"
_NEEDS = {":IS_A*": "classes", ":MAPS_TO": "source codes"}
# For each property of an edge, that of :Build which a graph has if its edges can be filtered by it.
_RECORDED = {"evidence": "evidence_observed", "direct": "direct_edges", "patients": "precedes"}
_LACKS = "MATCH (build:Build) WHERE build[$key] IS NULL RETURN 1"
_EMBEDDED = "MATCH (node:Entity {code: $code}) WHERE node.embedding IS NOT NULL RETURN 1"


def run_named(
    send: TimedSession, named: NamedQuery, given: Mapping[str, Any]
) -> tuple[list[str], Sequence[Sequence[Any]]]:
    """The columns and the rows. `given` is from `named.bind`."""
    resolver = Resolver(send, _nodes_among(send, typed_codes(named, given)))
    _check_is_loaded(send, named)
    runs = resolver.runs(named, given)
    for name, key in _RECORDED.items():
        if name in named.filtered_properties(given) and send(_LACKS, {"key": key}).rows:
            log.warning("This graph's edges have no `%s`, so none passes that filter. Leave it out.", name)
    answers = [_run(send, named, run.values) for run in runs]
    if not any(answer.rows for answer in answers) and log.isEnabledFor(logging.INFO):
        log.info("%s", why_no_rows(send, named, [run.values for run in runs], resolver))
    marks = [[run.member.code, run.member.name] if run.member else [] for run in runs]
    rows = [[*mark, *row] for mark, answer in zip(marks, answers, strict=True) for row in answer.rows]
    return [*(["member", "member_name"] if marks[0] else []), *answers[0].columns], rows


def _nodes_among(send: TimedSession, texts: Sequence[str]) -> list[str]:
    found = send(_GRAPH, {"codes": [normalise_code(text) for text in texts]}).rows
    if not found:
        raise InputError("This Neo4j database holds no graph yet. Load one with `kgbuild load GRAPH`.")
    [(top_k, present)] = found
    if top_k is not None:
        log.warning("This graph keeps only each code's top %s edges, so a missing edge may yet be significant.", top_k)
    return list(present)


def _check_is_loaded(send: TimedSession, named: NamedQuery) -> None:
    if ":KNOWN" in named.cypher and not send(_ANY_KNOWN, {}).rows:
        raise InputError("The graph has no known pairs. Load it with `kgbuild load GRAPH --pairs FILE`.")
    if "build.checks_" in named.cypher and send(_LACKS, {"key": "ontology_checks"}).rows:
        raise InputError("The graph has no ontology checks. Run `kgbuild validate GRAPH`, and then load it again.")
    needed = [what for mark, what in _NEEDS.items() if mark in named.cypher]
    if needed and not send(_ONTOLOGY, {}).rows[0][needed[-1]]:
        raise InputError(
            f"This database has no {needed[-1]}: the graph was loaded without them, or no table at hand had any for "
            "its codes. Load it again with `kgbuild load GRAPH`, and give your own tables with --map."
        )


def _run(send: TimedSession, named: NamedQuery, values: dict[str, Any]) -> Answer:
    if "other" in values and values["other"] == values["code"]:
        raise InputError(f"The parameters code and other are both {values['code']!r}. Give two different codes.")
    if ".embedding" in named.cypher and not send(_EMBEDDED, values).rows:
        raise InputError(
            f"{values['code']!r} has no embedding: the graph's rank is 0, or the code's vector is all zeros. "
            "Use `neighbours`, or build the graph with a higher --rank."
        )
    try:
        return send(named.with_filters(values), values)
    except ClientError as error:
        if error.code != "Neo.ClientError.Procedure.ProcedureCallFailed":
            raise
        if EMBEDDING_INDEX in named.cypher:  # A load makes this index last.
            return send(query_library()["nearest_exact"].cypher, values | {"domain": None})
        if NAME_INDEX in named.cypher and NAME_INDEX in error.message:
            raise DatabaseError(f"Neo4j has no index {NAME_INDEX}. Use `search`, or load the graph again.") from error
        raise
