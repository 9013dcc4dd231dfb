"""Asking Neo4j a named query, or any Cypher."""

import logging
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
from neo4j import NotificationClassification, Result, Session
from neo4j.exceptions import ClientError

from kgbuild.database.connection import connect, find_target
from kgbuild.database.frames import to_frame
from kgbuild.database.library import NamedQuery, look_up
from kgbuild.errors import InputError
from kgbuild.progress import progress_for

log = logging.getLogger(__name__)


def query(
    name_or_cypher: str,
    parameters: Mapping[str, Any] | None = None,
    *,
    uri: str | None = None,
    write: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Run a query of the library, or Cypher, on `uri`, NEO4J_URI or else the managed server.

    It cannot change the database unless `write` is set. Nodes, relationships and paths come back as dicts, and
    dates and times as ISO 8601 text.
    """
    given = dict(parameters or {})
    named = look_up(name_or_cypher)
    if named:
        given = named.bind(given)
    elif unused := [name for name in given if not re.search(rf"\$`?{re.escape(name)}(?!\w)", name_or_cypher)]:
        raise InputError(f"The query does not use ${', $'.join(unused)}. Check the spelling of its parameters.")
    with connect(find_target(uri, progress_for(progress)), write=write) as session:
        return _run_named(session, named, given) if named else _run_cypher(session, name_or_cypher, given)


def _send(session: Session, cypher: str, values: dict[str, Any]) -> Result:
    try:
        return session.run(cypher, values)
    except (OverflowError, ValueError, TypeError) as error:
        raise InputError(f"The query or a parameter cannot be sent to Neo4j: {error}.") from error


def _run_named(session: Session, named: NamedQuery, values: dict[str, Any]) -> pd.DataFrame:
    # Without these checks, a typing slip or an empty database would read as "no associations".
    if not session.run("MATCH (:Build) RETURN 1 LIMIT 1").value():
        raise InputError("This Neo4j database holds no graph yet. Load one with `kgbuild load GRAPH`.")
    if ":KNOWN" in named.cypher and not session.run("MATCH (:Entity)-[:KNOWN]->() RETURN 1 LIMIT 1").value():
        raise InputError("The graph has no known pairs. Load it with `kgbuild load GRAPH --pairs FILE`.")
    for code in (values[parameter.name] for parameter in named.parameters if parameter.kind == "code"):
        if code is not None and not _send(session, "MATCH (:Entity {code: $code}) RETURN 1", {"code": code}).value():
            raise InputError(
                f"The graph has no code {code!r}: it is misspelt, absent from the records, or was too rare to keep. "
                "Look for it with `kgbuild query search --param name=WORDS`."
            )
    result = _send(session, named.cypher, values)
    return to_frame(result.keys(), list(result))


def _run_cypher(session: Session, cypher: str, values: dict[str, Any]) -> pd.DataFrame:
    try:
        result = _send(session, cypher, values)
        frame = to_frame(result.keys(), list(result))
    except ClientError as error:
        if error.code == "Neo.ClientError.Statement.AccessMode":
            raise InputError("This query would change the database. Add --write if you mean it to.") from error
        if error.code == "Neo.ClientError.Statement.ParameterMissing":
            raise InputError(f"{error.message}. Give each with --param NAME=VALUE.") from error
        raise
    for status in result.consume().gql_status_objects:
        # To Neo4j, a misspelt label or property is no error: it only matches nothing.
        if status.classification == NotificationClassification.UNRECOGNIZED:
            log.warning("%s", status.status_description.removeprefix("warn: "))
    return frame
