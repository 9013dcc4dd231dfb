"""Reading one whole graph, although Neo4j does not isolate readers from the commit that replaces it.

The loader keeps a time on the node :_KgbuildSwitch. It lies in the future while a switch is under way, and every
switch changes it. A loader that dies stops renewing it, so it soon lies in the past.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

import neo4j
from neo4j.exceptions import ServiceUnavailable, SessionExpired, TransientError

from kgbuild.database.conventions import LEASE_SECONDS
from kgbuild.errors import DatabaseError

T = TypeVar("T")

_MARKER = "OPTIONAL MATCH (marker:_KgbuildSwitch) RETURN max(marker.until), timestamp()"
_OUTAGES = (ServiceUnavailable, SessionExpired, TransientError)
_POLL_SECONDS = 0.1


class _Marker(NamedTuple):
    until: int | None
    switching: bool


def read_whole(driver: neo4j.Driver, database: str | None, read: Callable[[], T], *, wait_seconds: float) -> T:
    """Call `read`, again if need be, until its result or its error comes from one graph alone.

    `read` must change nothing, and must fetch all of its rows before it returns. A server that goes away meanwhile
    is waited for too, as the managed one restarts to switch. The waiting ends after `wait_seconds`.
    """
    marker = _read_marker(driver, database)
    deadline = None
    while True:
        before = marker
        if not before.switching:
            try:
                result = read()
            except Exception:
                if _still(before, driver, database):
                    raise
            else:
                if _still(before, driver, database):
                    return result
        deadline = deadline or time.monotonic() + wait_seconds
        marker = _await_marker(driver, database, deadline, wait_seconds)


def _read_marker(driver: neo4j.Driver, database: str | None) -> _Marker:
    # With notifications on, a database that has no marker would warn of an unknown label at every read.
    with driver.session(
        database=database, default_access_mode=neo4j.READ_ACCESS, notifications_min_severity="OFF"
    ) as session:
        [(until, now)] = session.run(_MARKER).values()
    # A time further off than any lease means that the server's clock was put back.
    return _Marker(until, until is not None and 0 < until - now <= 2_000 * LEASE_SECONDS)


def _still(before: _Marker, driver: neo4j.Driver, database: str | None) -> bool:
    try:
        return _read_marker(driver, database) == before
    except _OUTAGES:
        return False


def _await_marker(driver: neo4j.Driver, database: str | None, deadline: float, wait_seconds: float) -> _Marker:
    while time.monotonic() < deadline:
        with suppress(*_OUTAGES):
            if not (marker := _read_marker(driver, database)).switching:
                return marker
        time.sleep(_POLL_SECONDS)
    _read_marker(driver, database)  # If the server is what is missing, its error says more.
    raise DatabaseError(
        f"The graph in Neo4j was still being replaced after {wait_seconds:g} seconds. Try again when the load is done."
    )
