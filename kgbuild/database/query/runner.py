"""Asking Neo4j a named query, or any Cypher."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import neo4j
import pandas as pd
from neo4j.exceptions import ClientError

from kgbuild.database.connection import find_target, open_driver
from kgbuild.database.query.arrows import has_misleading_arrow
from kgbuild.database.query.consistent_read import read_whole
from kgbuild.database.query.named_queries import run_named
from kgbuild.database.query.query_library import NamedQuery, look_up, parameter_past_limit
from kgbuild.database.query.result_frames import to_frame
from kgbuild.database.query.timed_session import Answer, TimedSession
from kgbuild.errors import InputError
from kgbuild.settings.graph_arguments import QueryArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.bounded_json import JsonLimitError, check_nesting

log = logging.getLogger(__name__)

WAIT_SECONDS = 120


@dataclass(frozen=True)
class Request:
    """A query whose parameters have been checked as far as they can be without a server."""

    what: NamedQuery | str
    values: Mapping[str, Any]
    timeout: float


@called_with(QueryArguments)
def query(arguments: QueryArguments) -> pd.DataFrame:
    """Connect to Neo4j, run one query, and disconnect. For many queries, use `Client`.

    Returns:
        The rows. Nodes, relationships and paths come as dicts, and dates and times as ISO 8601 text.
    """
    request = prepare(arguments.name_or_cypher, arguments.parameters, arguments.timeout)
    target = find_target(arguments.uri, arguments.progress_bar)
    with open_driver(target) as driver:
        # A write must not be repeated, as a read is when it meets a load. No named query writes.
        if arguments.write and isinstance(request.what, str):
            return _run(driver, target.database, request, neo4j.WRITE_ACCESS)
        return read(driver, target.database, request, WAIT_SECONDS)


def prepare(name_or_cypher: str, parameters: Mapping[str, Any] | None, timeout: float) -> Request:
    given = dict(parameters or {})
    for name, value in given.items():
        try:
            check_nesting(value)
        except JsonLimitError as error:
            raise parameter_past_limit(name, error) from None
    if named := look_up(name_or_cypher):
        return Request(named, named.bind(given), timeout)
    if unused := [name for name in given if not re.search(rf"\$`?{re.escape(name)}(?!\w)", name_or_cypher)]:
        raise InputError(f"The query does not use ${', $'.join(unused)}. Check the spelling of its parameters.")
    return Request(name_or_cypher, given, timeout)


def read(driver: neo4j.Driver, database: str | None, request: Request, wait_seconds: float) -> pd.DataFrame:
    """The answer from one whole graph, even while a load replaces it."""
    return read_whole(
        driver, database, lambda: _run(driver, database, request, neo4j.READ_ACCESS), wait_seconds=wait_seconds
    )


def _run(driver: neo4j.Driver, database: str | None, request: Request, mode: str) -> pd.DataFrame:
    named = isinstance(request.what, NamedQuery)
    # The library names properties that a graph may lack, and a caller's driver would log each as a warning.
    severity = neo4j.NotificationMinimumSeverity.OFF if named else None
    with driver.session(database=database, default_access_mode=mode, notifications_min_severity=severity) as session:
        send = TimedSession(session, request.timeout)
        if isinstance(request.what, NamedQuery):
            return to_frame(*run_named(send, request.what, request.values))
        answer = _run_cypher(send, request.what, request.values)
    return to_frame(answer.columns, answer.rows)


def _run_cypher(send: TimedSession, cypher: str, values: Mapping[str, Any]) -> Answer:
    try:
        answer = send(cypher, values)
    except ClientError as error:
        if error.code == "Neo.ClientError.Statement.AccessMode":
            raise InputError("This query would change the database. Add --write if you mean it to.") from error
        if error.code == "Neo.ClientError.Statement.ParameterMissing":
            raise InputError(f"{error.message}. Give each with --param NAME=VALUE.") from error
        raise
    for status in answer.summary.gql_status_objects:
        # To Neo4j, a misspelt label or property is no error: it only matches nothing.
        if status.classification == neo4j.NotificationClassification.UNRECOGNIZED:
            log.warning("%s", status.status_description.removeprefix("warn: "))
    if has_misleading_arrow(cypher):
        log.warning(
            "ASSOCIATED_WITH is stored once for each pair, from the code that sorts first, so a pattern with an arrow "
            "misses some or all of its matches. Remove the arrow: (a)-[:ASSOCIATED_WITH]-(b)."
        )
    return answer
