"""The loader's side of the marker that tells readers of a switch. query/consistent_read.py is their side."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from neo4j import unit_of_work
from neo4j.exceptions import DriverError, Neo4jError

from kgbuild.database.connection import Sessions
from kgbuild.database.conventions import LEASE_SECONDS
from kgbuild.database.load.transactions import run


@contextmanager
def switching(sessions: Sessions) -> Iterator[None]:
    """Have readers wait for the block, and repeat whatever they were reading when it began."""
    switch = uuid.uuid4().hex
    done = threading.Event()

    def write(name: str, seconds: int) -> None:
        with sessions() as session:
            # Neo4j cannot see a deadlock that runs through both of the loader's sessions, so the wait needs an end.
            session.execute_write(
                unit_of_work(timeout=6 * LEASE_SECONDS)(run), name, switch=switch, milliseconds=1000 * seconds
            )

    def renew() -> None:
        while not done.wait(LEASE_SECONDS / 10):
            with suppress(DriverError, Neo4jError):
                write("renew_marker", LEASE_SECONDS)

    write("set_marker", LEASE_SECONDS)
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()
    # Not after a failure, when the server may still be committing: then the lease runs out by itself.
    with suppress(DriverError, Neo4jError):
        write("renew_marker", 0)
