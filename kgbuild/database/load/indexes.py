"""kgbuild's constraints and indexes. Those of the user are never changed."""

import logging
import time
from typing import Any

from neo4j import ManagedTransaction, Record, Session
from neo4j.exceptions import ClientError, Neo4jError

from kgbuild.database.conventions import CONCEPT_INDEX, EMBEDDING_INDEX, NAME_INDEX
from kgbuild.database.load.transactions import run, statements
from kgbuild.errors import DatabaseError

log = logging.getLogger(__name__)

MAX_RANK = 4096  # Of a vector index.

# The type, labels and properties of each. A name alone does not make an index ours.
_EARLIER = {
    "kgbuild_load": ("RANGE", ["_KgbuildLoad"], ["only"]),
    "kgbuild_staged_code": ("RANGE", ["_KgbuildStaged"], ["code"]),
}
_OURS = _EARLIER | {
    "kgbuild_entity_code": ("RANGE", ["Entity"], ["code"]),
    "kgbuild_concept_code": ("RANGE", ["Concept"], ["code"]),
    NAME_INDEX: ("FULLTEXT", ["Entity"], ["name", "code"]),
    CONCEPT_INDEX: ("FULLTEXT", ["Concept"], ["name", "code"]),
    EMBEDDING_INDEX: ("VECTOR", ["Entity"], ["embedding"]),
}
_IN_THE_WAY = {
    "Neo.ClientError.Schema.IndexAlreadyExists": "an index of yours is in its place",
    "Neo.DatabaseError.Schema.ConstraintCreationFailed": "some nodes of yours have the same code",
}


def create_constraints(session: Session) -> None:
    """A load does without one that the user's index or nodes rule out."""
    if _EARLIER.keys() & _our_indexes(session):
        _change(session, "drop_earlier_schema")
    for label, statement in zip(("Entity", "Concept"), statements("schema"), strict=True):
        try:
            _apply(session, statement, {})
        except Neo4jError as error:
            if error.code not in _IN_THE_WAY:
                raise
            log.warning("There is no uniqueness constraint on :%s(code), as %s.", label, _IN_THE_WAY[error.code])


def drop_concept_index(session: Session) -> None:
    if CONCEPT_INDEX in _our_indexes(session):
        _change(session, "drop_concept_index")


def drop_embedding_index(session: Session, *, unless_rank: int | None = None) -> None:
    present = _our_indexes(session).get(EMBEDDING_INDEX)
    if present and (unless_rank is None or present["rank"] != unless_rank):
        _change(session, "drop_embedding_index")


def create_indexes(session: Session) -> list[str]:
    """Fit the search indexes to whichever graph is public, and return their names. Neo4j fills them meanwhile."""
    rank = next((row["rank"] for row in session.execute_write(run, "find_rank")), 0)
    drop_embedding_index(session, unless_rank=rank)
    _change(session, "index_names")
    if rank > MAX_RANK:
        log.warning("Neo4j cannot index embeddings of rank %d. Build with --rank %d or less.", rank, MAX_RANK)
    if not 0 < rank <= MAX_RANK:
        return [NAME_INDEX, CONCEPT_INDEX]
    _change(session, "index_embeddings", rank=rank)
    return [NAME_INDEX, CONCEPT_INDEX, EMBEDDING_INDEX]


def await_indexes(session: Session, names: list[str]) -> None:
    while any(index["state"] == "POPULATING" for index in _our_indexes(session).values()):
        time.sleep(0.1)
    ours = _our_indexes(session)
    for name in names:
        if name in ours and ours[name]["state"] == "FAILED":
            cause = ours[name]["failure"].partition("\n")[0]
            raise DatabaseError(f"Neo4j could not fill the index {name} ({cause}). Drop it, and load again.")
        if name not in ours and (theirs := _rivals(session, name)):
            log.warning(
                "The index %s was not made, because your index %s is in its place. "
                "Drop yours and load again if you want the queries that use it.",
                name,
                theirs[0],
            )


def foreign_indexes(session: Session) -> list[str]:
    """The names of the user's own indexes and uniqueness constraints."""
    return [index["name"] for index in _indexes(session) if _OURS.get(index["name"]) != _shape(index)]


def _rivals(session: Session, name: str) -> list[str]:
    return [index["name"] for index in _indexes(session) if index["name"] == name or _shape(index) == _OURS[name]]


def _our_indexes(session: Session) -> dict[str, Record]:
    return {index["name"]: index for index in _indexes(session) if _OURS.get(index["name"]) == _shape(index)}


def _indexes(session: Session) -> list[Record]:
    return session.execute_write(run, "list_indexes")  # As a write, so that a cluster's leader answers.


def _shape(index: Record) -> tuple[str, list[str], list[str]]:
    return index["type"], index["labels"], index["properties"]


def _change(session: Session, name: str, **parameters: Any) -> None:
    for statement in statements(name):
        _apply(session, statement, parameters)


def _apply(session: Session, statement: str, parameters: dict[str, Any]) -> None:
    def change(transaction: ManagedTransaction) -> None:
        transaction.run(statement, parameters).consume()

    try:
        session.execute_write(change)
    except ClientError as error:
        # IF NOT EXISTS does not cover a load that creates the same thing at the same moment.
        if error.code != "Neo.ClientError.Schema.EquivalentSchemaRuleAlreadyExists":
            raise
