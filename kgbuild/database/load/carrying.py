"""Moving the user's additions from a retired graph to the public one.

The switch moves them all, and the sweep moves what was written to the retired graph since.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from neo4j import ManagedTransaction, Record

from kgbuild.database.load.additions import AddedEdge, Additions
from kgbuild.database.load.note_moves import note_move, users_keys
from kgbuild.database.load.ownership import (
    FEWEST_KEYS,
    FORMER,
    NODE_KEYS,
    edge_keys,
    free_names,
    own_names,
    public_build,
)
from kgbuild.database.load.properties import Properties
from kgbuild.database.load.transactions import run

log = logging.getLogger(__name__)

_FORMER_TYPES = [FORMER + kind for kind in FEWEST_KEYS]


class _Home(NamedTuple):
    """The node that gets a node's additions. One that is not retired is its own home, and has no `label` here."""

    id: str
    label: str = ""


class _Place(NamedTuple):
    """What makes a relationship the same one in another graph."""

    type: str
    source: str
    target: str
    kind: tuple[object, ...]

    @property
    def former(self) -> "_Place":
        return self._replace(type=FORMER + self.type)


@dataclass
class Carried:
    """What the user is to be told, once it is committed."""

    nodes: int = 0
    edges: int = 0
    relationships: int = 0
    renamed: dict[str, str] = field(default_factory=dict)
    now_classes: list[str] = field(default_factory=list)
    unsaved_reviews: int = 0
    spare_names: set[str] = field(default_factory=set)

    def names(self, keys: Iterable[str], taken: list[str]) -> dict[str, str]:
        names = free_names(keys, taken)
        self.renamed |= {key: name for key, name in names.items() if name != key}
        return names

    def tell(self) -> None:
        counts = {
            "labels or properties on {:,} node(s)": self.nodes,
            "properties on {:,} edge(s)": self.edges,
            "{:,} relationship(s)": self.relationships,
        }
        if kept := [text.format(count) for text, count in counts.items() if count]:
            log.info("Kept your additions: %s.", ", ".join(kept))
        for key, name in self.renamed.items():
            log.warning("Your property %r is now %r, as the new graph has one of that name.", key, name)
        self.tell_of_clashes()
        if self.now_classes:
            log.warning(
                f"{len(self.now_classes):,} code(s) with additions of yours have left the graph but are still in its "
                f"ontology, such as {min(self.now_classes)!r}. The additions are on their :Concept until they return."
            )
        if self.unsaved_reviews:
            log.warning(
                f"{self.unsaved_reviews:,} review(s) are in Neo4j but not in the graph folder, where `report` and "
                "`validate` look. `kgbuild review GRAPH --sync` saves them there."
            )

    def tell_of_clashes(self) -> None:
        for name in sorted(self.spare_names):
            log.warning("A property of yours was set on both the old graph and the new. The old one's is in %r.", name)


def carry(transaction: ManagedTransaction, additions: Additions, *, in_switch: bool) -> Carried:
    carried = Carried()
    if not (additions.nodes or additions.edges):
        return carried
    build = public_build(transaction)
    ends = {end for edge in additions.edges for end in (edge.source, edge.target)}
    homes = _homes(transaction, ends | {node.id for node in additions.nodes}, carried)
    taken = NODE_KEYS | {"Build": build.get("loaded_keys", [])}
    moves = []
    for old, labels, keys, copied in additions.nodes:
        names = carried.names(users_keys(keys, copied), taken[homes[old].label])
        move = note_move(keys, copied, names, left=names if in_switch else ())
        moves.append(move | {"old": old, "new": homes[old].id, "labels": labels})
    clashes = _run_if_any(transaction, "move_node_notes", moves=moves)
    _run_if_any(transaction, "lock_edges", edges=[edge.id for edge in additions.edges])
    notes = [edge for edge in additions.edges if _is_note(edge)]
    edge_moves = _edge_moves(transaction, notes, homes, build, carried, in_switch=in_switch)
    clashes += _run_if_any(transaction, "move_edge_notes", moves=edge_moves)
    carried.spare_names = {row["name"] for row in clashes}
    theirs = [
        {"old": edge.id, "type": edge.type, "source": homes[edge.source].id, "target": homes[edge.target].id}
        for edge in additions.edges
        if not _is_note(edge)
    ]
    _run_if_any(transaction, "move_relationships", moves=theirs)
    carried.nodes, carried.edges, carried.relationships = len(moves), len(notes), len(theirs)
    return carried


def tell_of_former(found: Iterable[Record]) -> None:
    """`found` is the answer of find_former.cypher."""
    where = {"code": "as :FormerCode nodes", "edge": "as relationships such as FORMER_ASSOCIATED_WITH"}
    for kind, count, example in found:
        if count:
            log.warning(
                f"{count:,} {kind}(s) with additions of yours are no longer in the graph, such as {example!r}. "
                f"They are kept {where[kind]}, and the additions go back if a later graph has the {kind}."
            )


def _is_note(edge: AddedEdge) -> bool:
    return edge.loaded or edge.type in _FORMER_TYPES


def _homes(transaction: ManagedTransaction, ids: set[str], carried: Carried) -> dict[str, _Home]:
    nodes = run(transaction, "describe_nodes", nodes=list(ids))
    # :Build goes by no code. A node whose code the user has removed goes by its id.
    codes = {node["id"]: None if node["build"] else node["code"] or node["id"] for node in nodes if node["retired"]}
    found = run(transaction, "find_homes", codes=list(set(codes.values())))
    lacking = set(codes.values()) - {row["code"] for row in found}
    names = {codes[node["id"]]: node["name"] for node in nodes if node["retired"] and codes[node["id"]] in lacking}
    found += _run_if_any(transaction, "keep_codes", nodes=[{"code": key, "name": name} for key, name in names.items()])
    by_code = {row["code"]: _Home(row["id"], row["label"]) for row in found}
    homes = {each: by_code[codes[each]] if each in codes else _Home(each) for each in ids}
    carried.now_classes = [node["code"] for node in nodes if node["entity"] and homes[node["id"]].label == "Concept"]
    return homes


def _edge_moves(
    transaction: ManagedTransaction,
    notes: list[AddedEdge],
    homes: Mapping[str, _Home],
    build: Properties,
    carried: Carried,
    *,
    in_switch: bool,
) -> list[Properties]:
    def place_of(edge: AddedEdge) -> _Place:
        return _Place(edge.type.removeprefix(FORMER), homes[edge.source].id, homes[edge.target].id, _kind(edge.kind))

    places = {edge.id: place_of(edge) for edge in notes}
    found = _find_edges(transaction, places.values(), build)
    lacking = {place.former for place in places.values() if place not in found} - found.keys()
    found |= _by_place(_run_if_any(transaction, "keep_edges", edges=[place._asdict() for place in lacking]))
    unique = {key for [keys] in run(transaction, "list_unique_keys") for key in keys} if notes and in_switch else set()
    own, moves = edge_keys(build), []
    for edge in notes:
        place = places[edge.id]
        keys = [key for key in edge.keys if not (edge.kind and key in ("relation", "category"))]
        new, taken = (found[place], own[place.type]) if place in found else (found[place.former], [])
        names = carried.names(users_keys(keys, edge.copied), taken)
        left = [key for key in names if key not in unique] if in_switch and edge.loaded else []
        move = note_move(keys, edge.copied, names, left)
        moves.append(move | {"old": edge.id, "new": new, "former": not edge.loaded})
    return moves


def _find_edges(transaction: ManagedTransaction, places: Iterable[_Place], build: Properties) -> dict[_Place, str]:
    # By source, as finding one edge between two busy nodes takes as long as finding all of a node's.
    targets = defaultdict(set)
    for place in places:
        targets[place.source].add(place.target)
    if not targets:
        return {}
    wanted = [{"source": source, "targets": list(ids)} for source, ids in targets.items()]
    names = own_names(build) | {"former": _FORMER_TYPES, "known_pairs_file": build.get("known_pairs_file")}
    return _by_place(run(transaction, "find_edges", wanted=wanted, **names))


def _by_place(rows: Iterable[Record]) -> dict[_Place, str]:
    return {_Place(row["type"], row["source"], row["target"], _kind(row["kind"])): row["id"] for row in rows}


def _kind(values: list[object]) -> tuple[object, ...]:
    return tuple(value if value is None else str(value) for value in values)


def _run_if_any(transaction: ManagedTransaction, name: str, **rows: list[Properties] | list[str]) -> list[Record]:
    """Spares Neo4j the planning of a statement that has nothing to do."""
    return run(transaction, name, **rows) if all(rows.values()) else []
