"""Sending statements to Neo4j under one time limit."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neo4j import Query, Record, ResultSummary, Session
from neo4j.exceptions import Neo4jError

from kgbuild.errors import DatabaseError, InputError


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: list[Record]
    summary: ResultSummary


class TimedSession:
    """The statements sent share `timeout` seconds, or have no limit if that is 0. The server does the stopping."""

    def __init__(self, session: Session, timeout: float) -> None:
        self._session = session
        self._timeout = timeout
        self._deadline = time.monotonic() + timeout

    def __call__(self, cypher: str, values: Mapping[str, Any]) -> Answer:
        left = max(self._deadline - time.monotonic(), 0.001) if self._timeout else 0
        try:
            try:
                result = self._session.run(Query(cypher, timeout=left), dict(values))
            except (OverflowError, ValueError, TypeError) as error:
                raise InputError(f"The query or a parameter cannot be sent to Neo4j: {error}.") from error
            return Answer(list(result.keys()), list(result), result.consume())
        except Neo4jError as error:
            # A query that was waiting for a lock, or inside a procedure, reports only that it was ended.
            ended = error.code.endswith((".LockClientStopped", ".Terminated")) or "has been terminated" in error.message
            if self._timeout and ("TimedOut" in error.code or (ended and time.monotonic() >= self._deadline)):
                raise DatabaseError(
                    f"Neo4j stopped the query at its time limit of {self._timeout:g} seconds. "
                    "Narrow the query, or raise --timeout (0 for no limit)."
                ) from error
            raise
