"""The schema as a language model needs it: the user's graph, with no arrow where an edge has no direction."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import filterfalse

import neo4j

from kgbuild.codes import DOMAINS
from kgbuild.database.connection import find_target, open_driver
from kgbuild.database.query.consistent_read import read_whole
from kgbuild.database.query.runner import WAIT_SECONDS
from kgbuild.errors import DatabaseError
from kgbuild.support.progress import Progress, silent

Properties = dict[str, dict[str, str]]

_UNDIRECTED = ("ASSOCIATED_WITH", "KNOWN", "FORMER_ASSOCIATED_WITH", "FORMER_KNOWN")
_SAMPLED_EDGES = 200_000
_TYPES = "[key IN keys | [key, valueType(example[key])]]"
_NODES = f"MATCH (node) WITH labels(node) AS labels, keys(node) AS keys, min(node) AS example RETURN labels, {_TYPES}"
_EDGES = (
    f"WITH one, edge, other LIMIT {_SAMPLED_EDGES} "
    "WITH labels(one) AS starts, labels(other) AS ends, keys(edge) AS keys, min(edge) AS example "
    f"RETURN starts, ends, {_TYPES}"
)
# Each is shown if the graph has that label, type or property of associations.
_NOTES = {
    "ASSOCIATED_WITH": (
        "ASSOCIATED_WITH has no direction. Each pair is stored once, so never write an arrow: it misses edges in "
        "silence. Right: (a)-[r:ASSOCIATED_WITH]-(b). Wrong: (a)-[r:ASSOCIATED_WITH]->(b).",
        "An association is statistical, and shows neither cause nor treatment. A higher z_score is stronger "
        "evidence, and a negative one means that the two occur together less than by chance. pmi is the size of "
        "the effect. evidence is 'observed' if the pair's own count shows it, and 'inferred' if only a model does. "
        "source_first is the share of patients in whom startNode(r) was recorded first.",
    ),
    "review": (
        "review is a person's verdict, 'accepted' or 'rejected', and most edges have none. "
        "This keeps all but the rejected: WHERE coalesce(r.review, '') <> 'rejected'.",
    ),
    "KNOWN": ("KNOWN joins curated pairs. It has no direction either.",),
    "PRECEDES": ("PRECEDES points from the code that tends to be recorded first. Order is not cause.",),
    "IS_A": ("IS_A points from a code or class to its parent. A class can be an Entity or a Concept.",),
    "MAPS_TO": ("MAPS_TO points from a source code, such as 'ICD10CM:E11.9', to the code that it rolls up to.",),
    "FormerCode": ("A FormerCode is no longer in the graph. It only holds the user's notes.",),
    "FORMER_ASSOCIATED_WITH": ("FORMER_ASSOCIATED_WITH is no longer an edge. It only holds the user's notes.",),
    "Entity": (
        "An Entity is a clinical code, never a patient. PheCode is for diagnoses ('PheCode:250.2'), RxNorm for drugs "
        "('RXNORM:6809'), CCS for procedures ('CCS:47') and Lab for tests ('LOINC:2345-7').",
        "Names vary in case and wording, so match them like this: WHERE toLower(n.name) CONTAINS 'diabetes'.",
        "Return properties, not whole nodes, which also hold a long embedding.",
    ),
}


def schema_text(uri: str | None, progress: Progress = silent) -> str:
    """It is read from the data, so it has what users have added, and needs no APOC."""
    target = find_target(uri, progress)
    with open_driver(target) as driver:
        return read_whole(driver, target.database, lambda: _read(driver, target.database), wait_seconds=WAIT_SECONDS)


def _read(driver: neo4j.Driver, database: str | None) -> str:
    nodes: Properties = defaultdict(dict)
    edges: Properties = defaultdict(dict)
    patterns, domains = set(), set()
    with driver.session(database=database, default_access_mode=neo4j.READ_ACCESS) as session:
        for labels, properties in session.run(_NODES):
            for label in _shown(labels):
                nodes[label] |= {key: kind for key, kind in properties if key != "embedding" or "Entity" not in labels}
            domains |= {*labels} & {*DOMAINS} if "Entity" in labels else set()
        for kind in filterfalse(_is_ours, session.run("CALL db.relationshipTypes()").value()):
            for starts, ends, properties in session.run(f"MATCH (one)-[edge:{_quoted(kind)}]->(other) {_EDGES}"):
                if found := {(start, kind, end) for start in _ends(starts) for end in _ends(ends)}:
                    patterns |= found
                    edges[kind] |= dict(properties)
    if not nodes:
        raise DatabaseError("The database is empty, and so has no schema. Run `kgbuild load GRAPH` first.")
    lines = ["Node properties:", *_property_lines(nodes)]
    if domains:
        lines.append(f"Each Entity also has one of these labels: {', '.join(sorted(domains))}.")
    lines += ["Relationship properties:", *_property_lines(edges), "The relationships:"]
    lines += [_pattern(*each) for each in sorted(patterns)]
    present = {*nodes, *edges, *edges.get("ASSOCIATED_WITH", ())}
    lines += ["Notes:", *(f"- {note}" for name, notes in _NOTES.items() if name in present for note in notes)]
    return "\n".join(lines)


def _is_ours(name: str) -> bool:
    return name.casefold().startswith("_kgbuild") or name == "from_kgbuild"


def _shown(labels: list[str]) -> list[str]:
    """The domains' labels would only repeat Entity's lines."""
    if "Build" in labels or any(map(_is_ours, labels)):
        return []
    return [label for label in labels if not ("Entity" in labels and label in DOMAINS)]


def _ends(labels: list[str]) -> list[str]:
    return ["Entity"] if "Entity" in labels else _shown(labels)


def _property_lines(owners: Properties) -> Iterable[str]:
    for owner, properties in sorted(owners.items()):
        shown = sorted(key for key in properties if not _is_ours(key))
        listed = ", ".join(f"{_quoted(key)}: {properties[key].replace(' NOT NULL', '')}" for key in shown)
        yield f"{_quoted(owner)} {{{listed}}}"


def _pattern(start: str, kind: str, end: str) -> str:
    return f"(:{_quoted(start)})-[:{_quoted(kind)}]-{'' if kind in _UNDIRECTED else '>'}(:{_quoted(end)})"


def _quoted(name: str) -> str:
    r"""A name as Cypher spells it, on one line. Cypher reads \u escapes before all else, even in backticks.

    >>> print(_quoted("Note"), _quoted("seen `by`\n"))
    Note `seen ``by``\u000a`
    """
    if name.isascii() and name.isidentifier():
        return name
    escaped = re.sub(r"[\\\x00-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", name)
    return f"`{escaped.replace('`', '``')}`"
