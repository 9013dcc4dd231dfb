"""Finding what the user has added to a graph of kgbuild's."""

from dataclasses import dataclass
from typing import NamedTuple

from neo4j import ManagedTransaction

from kgbuild.database.load.ownership import own_names, public_build
from kgbuild.database.load.properties import Properties
from kgbuild.database.load.transactions import run
from kgbuild.errors import DatabaseError

# The property of :Build that says how many were loaded.
_TOTALS = {
    "nodes": ":Entity node(s)",
    "concepts": ":Concept node(s)",
    "edges": "ASSOCIATED_WITH",
    "precedes": "PRECEDES",
    "known_pairs": "KNOWN",
    "is_a": "IS_A",
    "maps_to": "MAPS_TO",
}


class AddedToNode(NamedTuple):
    id: str
    labels: list[str]
    keys: list[str]
    # See note_moves.py.
    copied: list[str]


class AddedEdge(NamedTuple):
    """A relationship of the user's or, if it is `loaded`, their properties on one of kgbuild's."""

    type: str
    id: str
    source: str
    target: str
    loaded: bool
    keys: list[str]
    # The relation and category of a known pair, as two codes can have several.
    kind: list[object]
    copied: list[str]


@dataclass(frozen=True)
class Additions:
    nodes: list[AddedToNode]
    edges: list[AddedEdge]
    # How many relationships of each type are kgbuild's.
    loaded: dict[str, int]


class Retired(NamedTuple):
    """The old graph's :Build, and its numbers of nodes and concepts."""

    build: Properties
    counts: dict[str, int]


def retire(transaction: ManagedTransaction) -> Retired:
    """Mark and lock the nodes of the public graph."""
    build = public_build(transaction)
    return Retired(build, dict(row.values() for row in run(transaction, "retire", loaded_before=bool(build))))


def find_additions(transaction: ManagedTransaction, build: Properties) -> Additions:
    """On the retired graph, whose :Build this is. It reads every node and edge."""
    names = own_names(build)
    nodes = [AddedToNode(*row) for row in run(transaction, "find_added_nodes", **names)]
    types = run(transaction, "find_added_edges", **names)
    edges = [AddedEdge(row["type"], *edge) for row in types for edge in row["added"]]
    return Additions(nodes, edges, {row["type"]: row["loaded"] for row in types if row["loaded"]})


def refuse_copies(retired: Retired, additions: Additions) -> None:
    """A copy of kgbuild's node or edge cannot be told from the original, and shows only in the totals."""
    found = {key: retired.counts.get(key, additions.loaded.get(what, 0)) for key, what in _TOTALS.items()}
    surplus = {what: found[key] - (retired.build.get(key) or 0) for key, what in _TOTALS.items()}
    if retired.build and (listed := [f"{count:,} more {what}" for what, count in surplus.items() if count > 0]):
        raise DatabaseError(
            f"Not loaded: the database has {' and '.join(listed)} with kgbuild's properties than were loaded, and "
            "replacing the graph would destroy them. Give your copies a label or type of your own instead."
        )
