"""Running a query of the library. Without these checks, a slip or a missing part would read as "no associations"."""

import logging
from collections.abc import Mapping
from typing import Any

from neo4j.exceptions import ClientError

from kgbuild.codes import normalise_code
from kgbuild.database.conventions import EMBEDDING_INDEX, NAME_INDEX
from kgbuild.database.query.query_library import NamedQuery, query_library
from kgbuild.database.query.resolve_codes import resolve_codes
from kgbuild.database.query.timed_session import Answer, TimedSession
from kgbuild.errors import DatabaseError, InputError

log = logging.getLogger(__name__)

_GRAPH = """
MATCH (build:Build)
RETURN build.top_k AS top_k, COLLECT { MATCH (node:Entity) WHERE node.code IN $codes RETURN node.code } AS codes
LIMIT 1
"""
_ANY_KNOWN = "MATCH (:Entity)-[:KNOWN]->() RETURN 1 LIMIT 1"
# For each filter, the property of :Build that a graph has if its edges can be filtered so.
_RECORDED = {"evidence": "evidence_observed", "direct": "direct_edges"}
_LACKS = "MATCH (build:Build) WHERE build[$key] IS NULL RETURN 1"
_EMBEDDED = "MATCH (node:Entity {code: $code}) WHERE node.embedding IS NOT NULL RETURN 1"


def run_named(send: TimedSession, named: NamedQuery, given: Mapping[str, Any]) -> Answer:
    """`given` is from `named.bind`."""
    values = _with_codes(send, named, given)
    if "other" in values and values["other"] == values["code"]:
        raise InputError(f"The parameters code and other are both {values['code']!r}. Give two different codes.")
    if ":KNOWN" in named.cypher and not send(_ANY_KNOWN, {}).rows:
        raise InputError("The graph has no known pairs. Load it with `kgbuild load GRAPH --pairs FILE`.")
    if "build.checks_" in named.cypher and send(_LACKS, {"key": "ontology_checks"}).rows:
        raise InputError("The graph has no ontology checks. Run `kgbuild validate GRAPH`, and then load it again.")
    if ".embedding" in named.cypher and not send(_EMBEDDED, values).rows:
        raise InputError(
            f"{values['code']!r} has no embedding: the graph's rank is 0, or the code's vector is all zeros. "
            "Use `neighbours`, or build the graph with a higher --rank."
        )
    for name, key in _RECORDED.items():
        if values.get(name) is not None and send(_LACKS, {"key": key}).rows:
            log.warning("This graph's edges have no `%s`, so none passes that filter. Leave it out.", name)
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


def _with_codes(send: TimedSession, named: NamedQuery, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with each code or name replaced by the graph's own code."""
    single = [each.name for each in named.parameters if each.kind == "code" and given[each.name] is not None]
    lists = [each.name for each in named.parameters if each.kind == "codes"]
    texts = [*(given[name] for name in single), *(text for name in lists for text in given[name])]
    codes = {text: normalise_code(text) for text in texts}
    found = send(_GRAPH, {"codes": list(codes.values())}).rows
    if not found:
        raise InputError("This Neo4j database holds no graph yet. Load one with `kgbuild load GRAPH`.")
    [(top_k, present)] = found
    if top_k is not None:
        log.warning("This graph keeps only each code's top %s edges, so a missing edge may yet be significant.", top_k)
    if names := [text for text, code in codes.items() if code not in present]:
        codes |= resolve_codes(send, names)
    return {
        **given,
        **{name: codes[given[name]] for name in single},
        **{name: [codes[text] for text in given[name]] for name in lists},
    }
