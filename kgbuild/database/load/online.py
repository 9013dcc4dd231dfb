"""Replacing the graph under a running server: stage the new one, verify it, switch in one commit, delete the old."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from math import ceil

import pyarrow as pa
from neo4j import ManagedTransaction, Session
from neo4j.exceptions import DriverError, Neo4jError

from kgbuild.database.connection import Sessions, Target, open_sessions
from kgbuild.database.load import indexes
from kgbuild.database.load.foreign_data import refuse_data_in_the_way
from kgbuild.database.load.payload import Payload
from kgbuild.database.load.properties import edge_columns, node_batches
from kgbuild.database.load.switch_marker import switching
from kgbuild.database.load.transactions import LoadWriter, run
from kgbuild.errors import KgbuildError
from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_batches
from kgbuild.support.parallel import parallel_map
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)

NODE_BATCH = 1_000
EDGE_BATCH = 5_000
DELETE_BATCH = 20_000
# So few are indexed within the switch, in less time than Neo4j spends planning anew after a change of schema.
FEW_NODES = 300
_BATCHES_SORTED_TOGETHER = 40
# Commits take turns, so one writer commits while the other runs its statement, and a third would only wait.
_WRITERS = 2

_FAILURES = (KgbuildError, Neo4jError, DriverError)


def load_online(payload: Payload, target: Target, track: Progress) -> None:
    with open_sessions(target) as sessions, sessions() as session:
        session.execute_write(refuse_data_in_the_way)  # As a write, so that a cluster's leader answers.
        indexes.create_constraints(session)
        writer = LoadWriter(sessions)
        _sweep(writer, track)
        try:
            _stage(writer, payload, track)
            indexes.drop_embedding_index(session, unless_rank=payload.rank if payload.nodes <= FEW_NODES else None)
            _publish(writer, payload, sessions)
        except (KgbuildError, Neo4jError):
            with suppress(*_FAILURES):  # The first failure is the one to report, and the next load sweeps too.
                _finish(writer, session, track)
            raise
        try:
            _finish(writer, session, track)
        except _FAILURES as error:
            log.warning("The graph was loaded, but indexing it and deleting the old one did not finish. %s", error)


def _stage(writer: LoadWriter, payload: Payload, track: Progress) -> None:
    for nodes in track(node_batches(payload.graph, NODE_BATCH), "Loading nodes", ceil(payload.nodes / NODE_BATCH)):
        writer.run("stage_nodes", nodes=nodes)

    def stage_edges(batch: pa.RecordBatch) -> None:
        writer.add("stage_edges", **edge_columns(batch))

    written = parallel_map(stage_edges, _tiles(payload.graph), _WRITERS, ahead=2 * _WRITERS)
    with closing(written):
        for _ in track(written, "Loading edges", ceil(payload.edges / EDGE_BATCH)):
            pass
    for batch in track(ordered := precedes_batches(payload.graph, EDGE_BATCH), "Loading the order", len(ordered)):
        writer.run("stage_precedes", **edge_columns(batch))
    for start in range(0, len(payload.known), EDGE_BATCH):
        writer.run("stage_known", pairs=payload.known[start : start + EDGE_BATCH])


def _tiles(graph: Graph) -> Iterator[pa.RecordBatch]:
    """Batches with few sources and few targets, as a commit's cost grows with the nodes that it touches."""
    for window in edge_batches(graph, EDGE_BATCH * _BATCHES_SORTED_TOGETHER):
        by_target = window.sort_by("target")  # The file is in order of source.
        for start in range(0, len(by_target), EDGE_BATCH):
            yield by_target.slice(start, EDGE_BATCH)


def _publish(writer: LoadWriter, payload: Payload, sessions: Sessions) -> None:
    with ExitStack() as marked:

        def switch(transaction: ManagedTransaction) -> None:
            _switch(transaction, payload)
            # Nothing shows before the commit, so readers need wait for that alone.
            marked.enter_context(switching(sessions))

        writer.transact(switch)


def _switch(transaction: ManagedTransaction, payload: Payload) -> None:
    payload.verify(*run(transaction, "count_staged"))
    run(transaction, "retire")
    refuse_data_in_the_way(transaction, staged_is_verified=True)
    run(transaction, "switch", build=payload.build)


def _sweep(writer: LoadWriter, track: Progress) -> None:
    """Delete every graph of kgbuild's but the public one."""
    writer.run("abandon_staged")
    [retired] = writer.run("count_retired")
    steps = ["delete_retired_edges"] * ceil(retired["edges"] / DELETE_BATCH)
    steps += ["delete_retired_nodes"] * ceil(retired["nodes"] / DELETE_BATCH)
    for step in track(steps, "Deleting the old graph", len(steps)):
        writer.run(step, batch=DELETE_BATCH)


def _finish(writer: LoadWriter, session: Session, track: Progress) -> None:
    writer.check()  # A change of schema cannot share a transaction with the claim.
    created = indexes.create_indexes(session)
    try:
        _sweep(writer, track)
        writer.run("release")
    finally:
        indexes.await_indexes(session, created)
