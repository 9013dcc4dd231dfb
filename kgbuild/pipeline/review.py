"""`review`: recording a verdict in the graph folder, and keeping Neo4j in step."""

import logging
from datetime import UTC, datetime

import pandas as pd

from kgbuild.codes import normalise_code
from kgbuild.database.connection import connect, find_target, is_managed
from kgbuild.database.load.edge_reviews import reviews_in, reviews_of, show_reviews, unsaved
from kgbuild.database.load.ownership import public_build
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.errors import DatabaseError, InputError
from kgbuild.graph import reviews
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.reviews import Pair, Review
from kgbuild.ontology.finder import find_node
from kgbuild.settings.public_function import called_with
from kgbuild.settings.review_arguments import ReviewArguments

log = logging.getLogger(__name__)


@called_with(ReviewArguments)
def review(arguments: ReviewArguments) -> pd.DataFrame:
    """Accept or reject an edge with a reason, withdraw that, or list the reviews.

    They are kept in the graph folder's `reviews.csv`, which outlasts a rebuild. A verdict also goes to Neo4j at once,
    if that is running and holds this graph.

    Returns:
        With two codes, every review that their edge has had, oldest first. Without, the verdict that stands for each
            reviewed pair. The columns are `source`, `target`, their names, `verdict`, `reason`, `by`, `time` and
            `is_edge`.
    """
    graph = Graph(arguments.graph)
    if arguments.sync:
        _sync(graph, arguments.uri)
    if arguments.code is None or arguments.other is None:
        return reviews.read_reviews(graph)
    pair = _find_pair(graph, arguments.code, arguments.other)
    if arguments.decides:
        _decide(graph, pair, arguments)
    return reviews.review_frame(graph, [each for each in reviews.review_log(graph) if each.pair == pair])


def _find_pair(graph: Graph, *texts: str) -> Pair:
    """A code that was reviewed may have left the graph."""
    reviewed = {code for each in reviews.review_log(graph) for code in each.pair}
    one, other = sorted(
        code if (code := normalise_code(text)) in reviewed else find_node(graph, text) for text in texts
    )
    if one == other:
        raise InputError(f"Both ends are {one!r}, and no edge joins a code to itself.")
    return one, other


def _decide(graph: Graph, pair: Pair, arguments: ReviewArguments) -> None:
    standing = reviews.latest(reviews.review_log(graph)).get(pair)
    if standing is None and not reviews.edges_among(graph, [pair]):
        raise InputError(
            f"{pair[0]!r} and {pair[1]!r} have no edge to review in {graph.path}. `kgbuild pair` shows their evidence."
        )
    verdict = reviews.ACCEPTED if arguments.accept else reviews.REJECTED if arguments.reject else reviews.UNDONE
    now = datetime.now(UTC).isoformat(timespec="seconds")
    new = Review.of(*pair, verdict, arguments.accept or arguments.reject, arguments.by, now)
    # One that was made in Cypher is saved first, so that the new one takes its place and it stays in the history.
    from_cypher = _unsaved_in_neo4j(graph, pair, arguments.uri)
    if arguments.undo and not from_cypher and (standing is None or standing.verdict == reviews.UNDONE):
        raise InputError(f"{pair[0]!r} and {pair[1]!r} have no verdict to undo.")
    reviews.add_reviews(graph, [*(from_cypher or ()), new])
    if from_cypher is None:
        log.info(f"Saved in {graph.path / reviews.REVIEWS}. Neo4j will show it when the graph is next loaded.")
        return
    with connect(find_target(arguments.uri), write=True) as session:
        session.execute_write(show_reviews, [each for each in reviews.review_log(graph) if each.pair == pair])
    log.info(f"Saved in {graph.path / reviews.REVIEWS}, and in Neo4j.")


def _unsaved_in_neo4j(graph: Graph, pair: Pair, uri: str | None) -> list[Review] | None:
    """None unless Neo4j is running and holds this graph."""
    try:
        if is_managed(uri) and ManagedServer().status() is None:
            return None
        with connect(find_target(uri), write=True) as session:
            build = session.execute_write(public_build)
            if any(build.get(key) != graph.manifest.get(key) for key in ("created", "nodes", "edges")):
                return None
            return unsaved(session.execute_write(reviews_of, pair), reviews.review_log(graph))
    except DatabaseError as error:
        log.warning("%s", error)
        return None


def _sync(graph: Graph, uri: str | None) -> None:
    with connect(find_target(uri), write=True) as session:
        if new := unsaved(sorted(session.execute_write(reviews_in).values()), reviews.review_log(graph)):
            reviews.add_reviews(graph, new)
        session.execute_write(show_reviews, reviews.review_log(graph))
    log.info(f"Saved {len(new):,} review(s) from Neo4j in {graph.path / reviews.REVIEWS}.")
