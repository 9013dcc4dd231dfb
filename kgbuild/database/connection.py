"""Reaching a Neo4j server, and putting the driver's failures into words."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from urllib.parse import urlsplit

import neo4j
from neo4j.exceptions import AuthError, DriverError, Neo4jError

from kgbuild.database.server.managed_server import USERNAME, ManagedServer, RunningServer
from kgbuild.errors import DatabaseError, InputError
from kgbuild.support.progress import Progress, silent

# Python prints a library's log records when it has no handler, and the driver logs what it also raises.
logging.getLogger("neo4j").addHandler(logging.NullHandler())

_SCHEMES = [name + security for name in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
_CONNECT_SECONDS = 8
_RETRY_SECONDS = 10

Sessions = Callable[[], neo4j.Session]


@dataclass(frozen=True)
class Target:
    """A database, and how to log in to it."""

    uri: str
    username: str
    password: str | None = field(repr=False)
    database: str | None = None
    managed: bool = False


def is_managed(uri: str | None) -> bool:
    return uri is None and not os.environ.get("NEO4J_URI")


def managed_target(running: RunningServer) -> Target:
    return Target(running.uri, USERNAME, running.password, "neo4j", managed=True)


def find_target(uri: str | None, progress: Progress = silent) -> Target:
    """The server at `uri` or NEO4J_URI. With neither, the managed one, started if need be."""
    if is_managed(uri):
        return managed_target(ManagedServer().start(progress))
    return Target(
        _checked_uri(os.environ["NEO4J_URI"] if uri is None else uri),
        os.environ.get("NEO4J_USERNAME") or os.environ.get("NEO4J_USER") or USERNAME,
        os.environ.get("NEO4J_PASSWORD") or None,
        os.environ.get("NEO4J_DATABASE") or None,
    )


def _checked_uri(uri: str) -> str:
    if "@" in uri or "password=" in uri.lower():
        raise InputError("The Neo4j URI must not hold a user name or password. Set NEO4J_USERNAME and NEO4J_PASSWORD.")
    try:
        parts = urlsplit(uri.strip())
        if parts.scheme in _SCHEMES and parts.hostname and parts.port != 0 and parts.path in ("", "/"):
            return uri.strip()
    except ValueError:
        pass
    raise InputError(
        f"{uri!r} is not a Neo4j URI. Give --uri or NEO4J_URI one such as bolt://localhost:7687 or "
        "neo4j+s://example.org, and name any database in NEO4J_DATABASE."
    )


@contextmanager
def connect(target: Target, *, write: bool) -> Iterator[neo4j.Session]:
    """A session. Whatever the driver raises inside the block becomes a DatabaseError."""
    mode = neo4j.WRITE_ACCESS if write else neo4j.READ_ACCESS
    with open_driver(target) as driver, driver.session(database=target.database, default_access_mode=mode) as session:
        yield session


@contextmanager
def open_sessions(target: Target) -> Iterator[Sessions]:
    """A maker of sessions that write, for work on several threads."""
    with open_driver(target) as driver:
        # Shared bookmarks let each session see the others' writes, on a cluster too.
        bookmarks = neo4j.GraphDatabase.bookmark_manager()
        yield partial(
            driver.session, database=target.database, bookmark_manager=bookmarks, notifications_min_severity="OFF"
        )


@contextmanager
def open_driver(target: Target) -> Iterator[neo4j.Driver]:
    """A driver that has reached its server. Whatever it raises inside the block becomes a DatabaseError."""
    reached = False
    try:
        with neo4j.GraphDatabase.driver(
            target.uri,
            auth=None if target.password is None else (target.username, target.password),
            connection_timeout=_CONNECT_SECONDS / 2,
            connection_acquisition_timeout=_CONNECT_SECONDS,
            max_transaction_retry_time=_RETRY_SECONDS,
            telemetry_disabled=True,
        ) as driver:
            _reach(driver, target)
            reached = True
            yield driver
    except Neo4jError as error:
        raise DatabaseError(_refusal(error, target)) from error
    except DriverError as error:
        raise DatabaseError(_outage(error, target, reached)) from error


def _reach(driver: neo4j.Driver, target: Target) -> None:
    """Fail now: a transaction would go on retrying a server that is not there."""
    try:
        driver.verify_connectivity()
    except ValueError as error:
        raise DatabaseError(_outage(error, target, reached=False)) from error


def _refusal(error: Neo4jError, target: Target) -> str:
    if isinstance(error, AuthError):
        if target.managed:
            return (
                "The managed Neo4j refused its saved password. If you changed the password, "
                f"write the new one in {ManagedServer().folder / 'password'}."
            )
        if target.password is None:
            return f"Neo4j at {target.uri} needs a password. Set NEO4J_PASSWORD."
        return (
            f"Neo4j at {target.uri} refused the password of user {target.username!r}. "
            "Check NEO4J_USERNAME and NEO4J_PASSWORD."
        )
    if error.code == "Neo.ClientError.Database.DatabaseNotFound":
        return f"Neo4j at {target.uri} has no database {target.database!r}. Check NEO4J_DATABASE."
    return f"Neo4j refused the request: {error.message}"


def _outage(error: Exception, target: Target, reached: bool) -> str:
    if target.managed:
        cure = f"Try again; the server's logs are in {ManagedServer().folder / 'logs'}."
    elif reached:
        cure = "Check that the server is up, and try again."
    else:
        cure = "Check that it is up at this Bolt address, or drop --uri and NEO4J_URI to use kgbuild's own server."
    what = "Lost the connection to" if reached else "Cannot reach"
    return f"{what} Neo4j at {target.uri} ({_root_cause(error)}). {cure}"


def _root_cause(error: BaseException) -> str:
    if isinstance(error, BaseExceptionGroup):
        return _root_cause(error.exceptions[0])
    if error.__cause__ is not None:
        return _root_cause(error.__cause__)
    return (getattr(error, "strerror", None) or str(error) or type(error).__name__).splitlines()[0]
