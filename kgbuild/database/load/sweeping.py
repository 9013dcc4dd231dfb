"""Deleting every graph of kgbuild's but the public one, and saving what the user wrote to it late."""

import time
from math import ceil

from neo4j import ManagedTransaction, Session

from kgbuild.database.load.additions import find_additions
from kgbuild.database.load.carrying import Carried, carry
from kgbuild.database.load.ownership import own_names
from kgbuild.database.load.transactions import LoadWriter, run
from kgbuild.errors import DatabaseError
from kgbuild.support.progress import Progress

DELETE_BATCH = 20_000
PATIENCE_SECONDS = 20
_PASSES = 4


def await_open_transactions(session: Session) -> None:
    """They may have matched a part of the old graph, and be about to write to it."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    earlier = set(session.execute_write(run, "list_transactions"))
    while (earlier := earlier & set(session.execute_write(run, "list_transactions"))) and time.monotonic() < deadline:
        time.sleep(0.1)


def sweep(writer: LoadWriter, track: Progress) -> None:
    writer.run("abandon_staged")
    [left] = writer.run("count_retired")
    if not left["nodes"]:
        return
    build = next((row.data() for row in writer.run("find_retired_format")), {})

    def rescue(transaction: ManagedTransaction) -> Carried:
        run(transaction, "lock_retired")
        return carry(transaction, find_additions(transaction, build), in_switch=False)

    for _ in range(_PASSES):
        steps = ["delete_retired_edges"] * ceil(left["edges"] / DELETE_BATCH)
        steps += ["delete_retired_nodes"] * ceil(left["nodes"] / DELETE_BATCH)
        for step in track(steps, "Deleting the old graph", len(steps)):
            writer.run(step, batch=DELETE_BATCH, **own_names(build))
        [left] = writer.run("count_retired")
        if not left["nodes"]:
            return
        writer.transact(rescue).tell_of_clashes()
    raise DatabaseError("An earlier graph could not be deleted, as something keeps writing to it.")
