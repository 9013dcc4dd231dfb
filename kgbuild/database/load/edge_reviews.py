"""Reviews as properties of ASSOCIATED_WITH. One that was made in Cypher is never overwritten by an older one."""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, datetime

from neo4j import ManagedTransaction

from kgbuild.database.load.additions import AddedEdge
from kgbuild.database.load.transactions import run
from kgbuild.graph.reviews import UNDONE, VERDICTS, Pair, Review, latest

_KEYS = ("review", "review_reason", "review_by", "review_time")


def reviews_in(transaction: ManagedTransaction, edges: Sequence[str] | None = None) -> dict[str, Review]:
    """Those on the edges with these ids, by id. With None it reads every edge."""
    if edges is None:
        edges = [row["id"] for row in run(transaction, "find_reviewed")]
    rows = run(transaction, "read_reviews", edges=list(edges)) if edges else []
    return {edge: review for edge, *texts in rows if (review := Review.of(*texts)).verdict in VERDICTS}


def reviews_among(transaction: ManagedTransaction, added: Iterable[AddedEdge]) -> dict[str, Review]:
    return reviews_in(transaction, [edge.id for edge in added if "review" in edge.keys])


def reviews_of(transaction: ManagedTransaction, pair: Pair) -> list[Review]:
    return list(reviews_in(transaction, list(_edges_of(transaction, {pair}))).values())


def unsaved(found: Iterable[Review], log: Sequence[Review]) -> list[Review]:
    """Those that did not come from the log, and that no row of it is known to be later than."""
    logged, last = {(review.pair, review.verdict, review.reason) for review in log}, latest(log)
    return [
        review
        for review in found
        if (review.pair, review.verdict, review.reason) not in logged
        and not (review.pair in last and _is_later(last[review.pair], review))
    ]


def beyond_the_log(transaction: ManagedTransaction, added: list[AddedEdge], log: Sequence[Review]) -> list[AddedEdge]:
    """Without the edges that hold nothing but a review which `show_reviews` would restore."""
    found = reviews_among(transaction, [edge for edge in added if edge.loaded and set(edge.keys) <= set(_KEYS)])
    new = set(unsaved(found.values(), log))
    return [edge for edge in added if edge.id not in found or found[edge.id] in new]


def show_reviews(transaction: ManagedTransaction, log: Sequence[Review]) -> None:
    """Give each edge its last row of the log. So too an edge that has left the graph, if it is kept for its notes."""
    if not (last := latest(log)):
        return
    edges = _edges_of(transaction, last)
    run(transaction, "lock_edges", edges=list(edges))
    found = reviews_in(transaction, list(edges))
    new = set(unsaved(found.values(), log))

    def values(review: Review) -> dict[str, str | None]:
        return {
            key: text if text and review.verdict != UNDONE else None
            for key, text in zip(_KEYS, review[2:], strict=True)
        }

    changes = [
        {"id": edge, "values": values(last[pair]), "has_review": edge in found}
        for edge, pair in edges.items()
        if found.get(edge) not in new and (edge in found or last[pair].verdict != UNDONE)
    ]
    run(transaction, "set_reviews", changes=changes)


def _edges_of(transaction: ManagedTransaction, pairs: Collection[Pair]) -> dict[str, Pair]:
    rows = run(transaction, "find_pairs", pairs=[list(pair) for pair in pairs])
    return {edge: (source, target) for edge, source, target in rows if (source, target) in pairs}


def _is_later(one: Review, other: Review) -> bool:
    try:
        first, second = (datetime.fromisoformat(review.time.partition("[")[0]) for review in (one, other))
    except ValueError:
        return False
    return first.replace(tzinfo=first.tzinfo or UTC) > second.replace(tzinfo=second.tzinfo or UTC)
