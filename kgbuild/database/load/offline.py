"""Replacing the managed server's graph by import: build a store beside the live one, verify it, restart on it."""

import logging
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from math import ceil
from pathlib import Path
from typing import NoReturn

from neo4j import ManagedTransaction, Session

from kgbuild.database.connection import managed_target, open_sessions
from kgbuild.database.load import indexes
from kgbuild.database.load.additions import find_additions, refuse_copies, retire
from kgbuild.database.load.edge_reviews import beyond_the_log, show_reviews
from kgbuild.database.load.import_csv import write_import_csv
from kgbuild.database.load.import_parquet import write_import_parquet
from kgbuild.database.load.payload import Payload
from kgbuild.database.load.transactions import run
from kgbuild.database.server import store_files
from kgbuild.database.server.import_dir import import_dir
from kgbuild.database.server.managed_server import ManagedServer, RunningServer
from kgbuild.database.server.releases import Release
from kgbuild.errors import DatabaseError
from kgbuild.graph.graph_folder import edge_batches, precedes_batches
from kgbuild.graph.reviews import Review
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)

BATCH = 50_000
_SWITCH_ATTEMPTS = 2


class CannotImport(DatabaseError):
    """Only an online load is safe. The message says why, to follow the word "because"."""


class _Found(Exception):
    """Carries the answer out of a transaction that is to be rolled back."""


def load_offline(payload: Payload, server: ManagedServer, track: Progress) -> RunningServer:
    release = server.prepare(track)
    with server.explaining(), import_dir(server.folder) as folder:
        if not store_files.is_movable(server.folder):
            raise CannotImport(f"the store in {server.folder / 'data'} is a link or on another disk")
        inspected = _inspect(server, payload.reviews)
        builder = ManagedServer(folder, release)
        _import(payload, builder, release, track)
        _verify_and_index(payload, builder)
        for _ in range(_SWITCH_ATTEMPTS):
            if store_files.fingerprint(server.folder) != inspected:
                inspected = _inspect(server, payload.reviews)
            if _switch(server, folder, inspected):
                return server.start()
    raise CannotImport("something keeps writing to the database")


def _inspect(server: ManagedServer, reviews: Sequence[Review] = ()) -> str:
    """Make sure that the live store holds only kgbuild's data, and return its fingerprint from before the search."""
    if not store_files.has_store(server.folder):
        return ""
    with open_sessions(managed_target(server.start())) as sessions, sessions() as session:
        fingerprint = store_files.fingerprint(server.folder)
        committing = set(session.execute_write(run, "list_commits"))
        while committing := committing and committing & set(session.execute_write(run, "list_commits")):
            time.sleep(0.05)
        if not store_files.is_sealed(server.folder, fingerprint) and (theirs := _users_data(session, reviews)):
            raise CannotImport(f"an import would drop data that kgbuild did not write: {', '.join(theirs[:5])}")
    return fingerprint


def _users_data(session: Session, reviews: Sequence[Review]) -> list[str]:
    """What an online load keeps and an import would drop, in words."""
    if theirs := indexes.foreign_indexes(session):
        return [f"the index or constraint {name}" for name in theirs]

    def rehearse(transaction: ManagedTransaction) -> NoReturn:
        run(transaction, "abandon_staged")
        is_tidy = not run(transaction, "count_retired")[0]["nodes"]
        retired = retire(transaction)
        additions = find_additions(transaction, retired.build)
        if is_tidy:
            refuse_copies(retired, additions)
        counts = {
            "{:,} node(s)": run(transaction, "count_others")[0]["nodes"],
            "additions to {:,} node(s)": len(additions.nodes),
            "{:,} added or annotated relationship(s)": len(beyond_the_log(transaction, additions.edges, reviews)),
        }
        raise _Found([text.format(count) for text, count in counts.items() if count])

    try:
        session.execute_write(rehearse)
    except _Found as found:
        return found.args[0]


def _import(payload: Payload, builder: ManagedServer, release: Release, track: Progress) -> None:
    write, pattern = (write_import_parquet, "*.parquet") if release.imports_parquet else (write_import_csv, "*.csv")
    edges = track(edge_batches(payload.graph, BATCH), "Writing import files", ceil(payload.edges / BATCH))
    with ThreadPoolExecutor(1) as pool:
        prepared = pool.submit(builder.prepare)
        options = write(
            payload.graph,
            edges,
            precedes_batches(payload.graph, BATCH),
            builder.folder,
            payload.known,
            payload.concepts,
        )
        prepared.result()
    log.info("Importing %s edges into a new store.", f"{payload.edges:,}")
    builder.run_import(options)
    for file in builder.folder.glob(pattern):
        file.unlink()


def _verify_and_index(payload: Payload, builder: ManagedServer) -> None:
    """Open the new store in a server that nobody else knows of. Community's importer cannot make indexes."""
    log.info("Verifying and indexing the new store.")
    with builder.briefly() as running, open_sessions(managed_target(running)) as sessions, sessions() as session:
        created = indexes.create_indexes(session)
        indexes.create_constraints(session)
        session.execute_write(run, "set_build", build=payload.build)
        # So that a reader whose queries span the restart sees a change.
        session.execute_write(run, "set_marker", switch="import", milliseconds=0)
        payload.verify(*session.execute_write(run, "count_public"))
        indexes.await_indexes(session, created)
        session.execute_write(show_reviews, payload.reviews)
    if not payload.reviews:  # The next graph's folder may lack them.
        store_files.seal(builder.folder)


def _switch(server: ManagedServer, built: Path, inspected: str) -> bool:
    with server.paused():
        # Only now can nobody write any more.
        untouched = store_files.fingerprint(server.folder) == inspected
        if untouched:
            store_files.replace_store(server.folder, built)
    return untouched
