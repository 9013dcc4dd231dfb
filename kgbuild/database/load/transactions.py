"""Running the statements of loaders/, in transactions that only the newest load may commit."""

import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from neo4j import ManagedTransaction, Record
from neo4j.exceptions import Neo4jError

from kgbuild.database.connection import Sessions
from kgbuild.database.packaged_files import LOADERS
from kgbuild.errors import DatabaseError

Result = TypeVar("Result")


class _Vanished(Exception):
    """The node that holds the claim was deleted."""


class _Unspelt(list[Any]):
    """The driver spells out every parameter for its debug log, on or off, which takes longer than sending them."""

    def __repr__(self) -> str:
        return f"<{len(self)} values>"


@cache
def statements(name: str) -> list[str]:
    return (LOADERS / f"{name}.cypher").read_text(encoding="utf-8").split(";\n")


def run(transaction: ManagedTransaction, /, name: str, **parameters: Any) -> list[Record]:
    """Run every statement of a file, and return their rows."""
    parameters = {key: _Unspelt(value) if isinstance(value, list) else value for key, value in parameters.items()}
    return [row for statement in statements(name) for row in transaction.run(statement, parameters)]


class LoadWriter:
    """One load's right to write. Making a Writer takes that right from any earlier load, running or dead."""

    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions
        self._id = uuid.uuid4().hex
        while True:  # An earlier load may remove the node as it ends.
            self._write(lambda transaction: run(transaction, "open_claim"))
            with suppress(_Vanished):
                self._write(self._claim)
                return

    def transact(self, work: Callable[[ManagedTransaction], Result]) -> Result:
        """Do `work` in one transaction, during which no other load can write."""

        def guarded(transaction: ManagedTransaction) -> Result:
            self._check_claim(transaction)
            return work(transaction)

        return self._write(guarded)

    def run(self, name: str, **parameters: Any) -> list[Record]:
        return self.transact(lambda transaction: run(transaction, name, **parameters))

    def add(self, name: str, **parameters: Any) -> list[Record]:
        """Like `run`, for several threads at once: the claim is checked last, so only the commits take turns."""

        def guarded(transaction: ManagedTransaction) -> list[Record]:
            rows = run(transaction, name, **parameters)
            self._check_claim(transaction)
            return rows

        try:
            return self._write(guarded)
        except Neo4jError:
            self.check()  # The likely cause is that a newer load has deleted our nodes.
            raise

    def check(self) -> None:
        """Fail if a newer load has taken over."""
        self._write(self._check_claim)

    def _write(self, work: Callable[[ManagedTransaction], Result]) -> Result:
        with self._sessions() as session:
            return session.execute_write(work)  # Which retries after a deadlock.

    def _claim(self, transaction: ManagedTransaction) -> None:
        try:
            run(transaction, "claim", load=self._id)
        except Neo4jError as error:
            if error.code == "Neo.ClientError.Statement.EntityNotFound":
                raise _Vanished from error
            raise
        if not run(transaction, "check_claim", load=self._id):
            raise _Vanished

    def _check_claim(self, transaction: ManagedTransaction) -> None:
        if {row["held"] for row in run(transaction, "check_claim", load=self._id)} != {True}:
            raise DatabaseError(
                "Another `kgbuild load` has started on this database, so this one gave way. "
                "If you want this graph instead, load it again."
            )
