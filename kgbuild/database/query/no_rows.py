"""Why a named query found nothing. An empty table alone would read as "there is no such association"."""

from collections.abc import Mapping, Sequence
from typing import Any

from kgbuild.database.query.query_library import NamedQuery
from kgbuild.database.query.resolve_codes import Resolver
from kgbuild.database.query.timed_session import TimedSession
from kgbuild.errors import InputError
from kgbuild.ontology.finding.catalogue import Term, listed
from kgbuild.ontology.finding.choice import find

Values = Mapping[str, Any]

_FILTERS = ("domain", "evidence", "direct", "min_patients", "min_pair_patients", "vocabulary")
_IN_DOMAIN = "MATCH (node:Entity {domain: $domain}) RETURN 1 LIMIT 1"
_NODES = """
MATCH (node:Entity) WHERE node.code IN $codes
RETURN node.code AS code, coalesce(node.name, '') AS name, COUNT { (node)-[:ASSOCIATED_WITH]-() } AS edges,
       COUNT { (node)-[edge:ASSOCIATED_WITH WHERE edge.z_score > 0]-() } AS positive,
       COUNT { (node)-[:PRECEDES]-() } AS orders, COUNT { (node)-[:KNOWN]-() } AS known
"""
_ORDERS = "MATCH (build:Build) RETURN build.precedes"
_OTHERWISE = {
    "ancestors": "the database has no class above it.",
    "classes": "every positive edge stays among the codes given.",
    "contradicted": "`validate` found no known pair that the records rule out, or was given no pairs.",
    "disease": "no drug, lab or procedure has a positive edge to it. `neighbours` has its other edges.",
    "distances": "`validate` found too few codes with a place in the hierarchy.",
    "explain": "no third code has a positive edge to both.",
    "from_source": "what it maps to has no significant association.",
    "local_codes": "`validate` found no local code with a likely standard one.",
    "misplaced": "`validate` flagged no code.",
    "missed": "every known pair is an edge.",
    "nearest": "no other code has an embedding.",
    "nearest_exact": "no other code has an embedding.",
    "novel": "every edge is a known pair.",
    "path": "no path of up to three positive edges joins the two codes.",
    "shared": "no third code has a positive edge to both.",
    "source_codes": "no source code that was loaded maps to it.",
    "subgraph": "no edge joins any two of these codes.",
    "unlisted": "`validate` found no strong edge that the ontology lacks.",
}


def why_no_rows(send: TimedSession, named: NamedQuery, runs: Sequence[Values], resolver: Resolver) -> str:
    if zeros := [name for name in ("limit", "steps") if runs[0].get(name) == 0]:
        return f"No rows: `{zeros[0]}` is 0."
    if named.name in ("search", "fulltext"):
        reason = _of_a_search(named, runs[0]["name"], resolver)
    else:
        reason = _of_filters(send, named, runs) or _of_nodes(send, named, runs) or _OTHERWISE.get(named.name, "")
    return f"No rows: {reason}" if reason else "No rows."


def _of_a_search(named: NamedQuery, text: str, resolver: Resolver) -> str:
    reason = "no name or code has all those words." + " `search` also looks inside words." * (named.name == "fulltext")
    try:
        return f"{reason} Other queries take them for {find(resolver.catalogue, text)}."
    except InputError as error:
        return f"{reason} {error}"


def _of_filters(send: TimedSession, named: NamedQuery, runs: Sequence[Values]) -> str:
    """By running the query again without them, and then with one at a time."""
    given = {name: value for name in _FILTERS if (value := runs[0].get(name)) is not None}

    def has_rows(*kept: str) -> bool:
        lifted = dict.fromkeys(given.keys() - kept)
        return any(send(named.with_filters(values := {**run, **lifted}), values).rows for run in runs)

    if "domain" in given and not send(_IN_DOMAIN, given).rows:
        return f"the graph has no code in the domain {given['domain']}."
    if not given or not has_rows():
        return ""
    alone = [name for name in given if len(given) == 1 or not has_rows(name)]
    shown = [f"{name}={str(value).lower() if name == 'direct' else value}" for name, value in given.items()]
    blamed = [each for each in shown if each.partition("=")[0] in alone]
    how = ", and none ".join(blamed) if blamed else f"{' and '.join(shown)} together"
    return f"the filters removed them all. None passes {how}. Leave a filter out to see the others."


def _of_nodes(send: TimedSession, named: NamedQuery, runs: Sequence[Values]) -> str:
    if named.name == "trajectory" and not (orders := send(_ORDERS, {}).rows[0][0]):
        if orders is None:
            return "no order in time was computed for this graph, as its counts have no numbers of patients."
        return "no pair in this graph has an order in time. Its records are undated, or too few to show one."
    if named.name in ("members", "source_codes"):
        return ""
    for end in ("code", "other", "codes"):
        codes = [code for run in runs if run.get(end) for code in (run[end] if end == "codes" else [run[end]])]
        if not codes or not (nodes := send(_NODES, {"codes": codes}).rows):
            continue
        who = listed([Term(node["code"], node["name"]) for node in nodes], 3)
        has = f"{who} has" if len(nodes) == 1 else f"each of {who} has"
        total = {key: sum(node[key] for node in nodes) for key in ("edges", "positive", "orders", "known")}
        if named.name == "missed":
            return "" if total["known"] else f"{has} no known pair."
        if named.name == "trajectory" and total["edges"]:
            way = runs[0]["direction"] or "after"
            return f"{has} no order in time " + (
                f"with direction={way}, only the other way." if total["orders"] else "at all."
            )
        if ":ASSOCIATED_WITH" in named.cypher or named.name == "trajectory":
            if not total["edges"]:
                return f"{has} no significant association at all. The patients may be too few to show one."
            if not total["positive"] and named.name not in ("subgraph", "novel"):
                return f"{has} only negative edges, which `neighbours` shows."
    return ""
