"""Replacing the graph under a running server: stage the new one, verify it, switch in one commit, delete the old.

The same commit moves the user's additions to the new graph, so a load that is killed leaves them on one or the other.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from math import ceil
from typing import Any

import pyarrow as pa
from neo4j import ManagedTransaction, Record, Session
from neo4j.exceptions import DriverError, Neo4jError

from kgbuild.database.connection import Sessions, Target, open_sessions
from kgbuild.database.load import indexes
from kgbuild.database.load.additions import find_additions, refuse_copies, retire
from kgbuild.database.load.carrying import Carried, carry, tell_of_former
from kgbuild.database.load.edge_reviews import reviews_among, show_reviews, unsaved
from kgbuild.database.load.payload import Payload
from kgbuild.database.load.properties import Properties, edge_columns, node_batches
from kgbuild.database.load.sweeping import await_open_transactions, sweep
from kgbuild.database.load.switch_marker import switching
from kgbuild.database.load.transactions import LoadWriter, run
from kgbuild.errors import KgbuildError
from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_batches
from kgbuild.support.parallel import parallel_map
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)

NODE_BATCH = 1_000
EDGE_BATCH = 5_000
# So few are indexed within the switch, in less time than Neo4j spends planning anew after a change of schema.
FEW_NODES = 300
FEW_CONCEPTS = 5_000
_BATCHES_SORTED_TOGETHER = 40
# Commits take turns, so one writer commits while the other runs its statement, and a third would only wait.
_WRITERS = 2

_FAILURES = (KgbuildError, Neo4jError, DriverError)


def load_online(payload: Payload, target: Target, track: Progress) -> None:
    with open_sessions(target) as sessions, sessions() as session:
        indexes.create_constraints(session)
        writer = LoadWriter(sessions)
        sweep(writer, track)
        try:
            _stage(writer, payload, track)
            indexes.drop_embedding_index(session, unless_rank=payload.rank if payload.nodes <= FEW_NODES else None)
            if max(len(payload.concepts.nodes), writer.run("count_public")[0]["maps_to"]) > FEW_CONCEPTS:
                indexes.drop_concept_index(session)
            await_open_transactions(session)  # Or the switch might deadlock with one, and Neo4j end the user's.
            carried = _publish(writer, payload, sessions)
        except (KgbuildError, Neo4jError):
            with suppress(*_FAILURES):  # The first failure is the one to report, and the next load sweeps too.
                _finish(writer, session, track)
            raise
        carried.tell()
        try:
            await_open_transactions(session)
            tell_of_former(_finish(writer, session, track))
        except _FAILURES as error:
            log.warning("The graph was loaded, but indexing it and deleting the old one did not finish. %s", error)


def _stage(writer: LoadWriter, payload: Payload, track: Progress) -> None:
    ids: dict[str, str] = {}

    def stage_nodes(nodes: list[Properties]) -> None:
        [made] = writer.add("stage_nodes", nodes=nodes)
        ids.update(zip((node["code"] for node in nodes), made["ids"], strict=True))

    def stage(name: str, **others: str) -> Callable[[pa.RecordBatch], object]:
        return lambda batch: writer.add(name, **edge_columns(batch, ids), **others)

    def in_parallel(work: Callable[[Any], object], batches: Iterable[Any], title: str, total: int) -> None:
        with closing(parallel_map(work, batches, _WRITERS, ahead=2 * _WRITERS)) as written:
            for _ in track(written, title, total):
                pass

    for nodes in track(node_batches(payload.graph, NODE_BATCH), "Loading nodes", ceil(payload.nodes / NODE_BATCH)):
        stage_nodes(nodes)
    in_parallel(stage("stage_edges"), _tiles(payload.graph), "Loading edges", ceil(payload.edges / EDGE_BATCH))
    for batch in track(ordered := precedes_batches(payload.graph, EDGE_BATCH), "Loading the order", len(ordered)):
        stage("stage_precedes")(batch)
    for start in range(0, len(payload.known), EDGE_BATCH):
        pairs = pa.RecordBatch.from_pylist(payload.known[start : start + EDGE_BATCH])
        pairs = pairs.drop_columns("source").rename_columns({"one": "source", "other": "target"})
        stage("stage_known", file=payload.known[0]["source"])(pairs)
    if concepts := [batch for batch in payload.concepts.nodes.to_batches(EDGE_BATCH) if len(batch)]:
        in_parallel(stage_nodes, (batch.to_pylist() for batch in concepts), "Loading concepts", len(concepts))
    for kind, rows in payload.concepts.links():
        in_parallel(
            stage("stage_links", type=kind), links := rows.to_batches(EDGE_BATCH), f"Loading {kind}", len(links)
        )


def _tiles(graph: Graph) -> Iterator[pa.RecordBatch]:
    """Batches with few sources and few targets, as a commit's cost grows with the nodes that it touches."""
    for window in edge_batches(graph, EDGE_BATCH * _BATCHES_SORTED_TOGETHER):
        by_target = window.sort_by("target")  # The file is in order of source.
        for start in range(0, len(by_target), EDGE_BATCH):
            yield by_target.slice(start, EDGE_BATCH)


def _publish(writer: LoadWriter, payload: Payload, sessions: Sessions) -> Carried:
    with ExitStack() as marked:

        def switch(transaction: ManagedTransaction) -> Carried:
            carried = _switch(transaction, payload)
            # Nothing shows before the commit, so readers need wait for that alone.
            marked.enter_context(switching(sessions))
            return carried

        return writer.transact(switch)


def _switch(transaction: ManagedTransaction, payload: Payload) -> Carried:
    payload.verify(*run(transaction, "count_staged"))
    retired = retire(transaction)
    _retire_namesakes(transaction, payload)
    additions = find_additions(transaction, retired.build)
    refuse_copies(retired, additions)
    only_here = unsaved(reviews_among(transaction, additions.edges).values(), payload.reviews)
    run(transaction, "switch", build=payload.build)
    carried = carry(transaction, additions, in_switch=True)
    show_reviews(transaction, payload.reviews)
    return replace(carried, unsaved_reviews=len(only_here))


def _retire_namesakes(transaction: ManagedTransaction, payload: Payload) -> None:
    """The user's own node, or a former one, becomes one with the new graph's node of that code."""
    if others := run(transaction, "find_namesakes"):
        entities, concepts = set(payload.graph.nodes["code"]), set(payload.concepts.nodes["code"].to_pylist())
        same = [
            node
            for node, code, is_entity, is_concept in others
            if (code in entities and (is_entity or not is_concept))
            or (code in concepts and (is_concept or not is_entity))
        ]
        run(transaction, "retire_namesakes", nodes=same)


def _finish(writer: LoadWriter, session: Session, track: Progress) -> list[Record]:
    """Returns what is kept of codes and edges that have left the graph."""
    writer.check()  # A change of schema cannot share a transaction with the claim.
    created = indexes.create_indexes(session)
    try:
        sweep(writer, track)
        former = writer.run("find_former")
        writer.run("release")
    finally:
        indexes.await_indexes(session, created)
    return former
