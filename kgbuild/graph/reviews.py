"""People's verdicts on edges. They are in the graph folder's reviews.csv, which a rebuild keeps as the user's file.

The file is a log: each verdict and each undoing adds a row, and the last row of a pair counts.
"""

import csv
import io
import logging
import uuid
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet as pq

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import EDGES, GRAPH_FOLDER
from kgbuild.support.folders import scratch_beside
from kgbuild.support.formulas import as_text, original_text
from kgbuild.support.locks import locked
from kgbuild.support.permissions import replace_file
from kgbuild.tables import EmptyTableError, open_table

log = logging.getLogger(__name__)

REVIEWS = "reviews.csv"
ACCEPTED, REJECTED = VERDICTS = ("accepted", "rejected")
UNDONE = "undone"
_JOINERS = "\u200c\u200d"  # Invisible, but a part of some languages' spelling.
_REQUIRED = {"code1": ("source", "code1"), "code2": ("target", "code2"), "verdict": ("verdict",)}
_OPTIONAL = {name: (name,) for name in ("reason", "by", "time")}

Pair = tuple[str, str]


class Review(NamedTuple):
    """`source` sorts before `target`, as in an edge. What was not given is empty text."""

    source: str
    target: str
    verdict: str
    reason: str = ""
    by: str = ""
    time: str = ""

    @classmethod
    def of(cls, *texts: str | None) -> "Review":
        """In the one form that survives a file: each text on a line, without control characters."""
        one, other, verdict, *rest = (text or "" for text in texts)
        lines = (
            " ".join("".join(c if c.isprintable() or c in _JOINERS else " " for c in text).split())
            for text in (verdict, *rest)
        )
        return cls(min(one, other), max(one, other), next(lines).casefold(), *lines)

    @property
    def pair(self) -> Pair:
        return self.source, self.target


def read_reviews(graph: Graph) -> pd.DataFrame:
    """The verdict that stands for each reviewed pair, sorted by pair. There are no rows if there is no file.

    The columns are `source`, `target`, `source_name`, `target_name`, `verdict` (accepted or rejected), `reason`, `by`,
    `time` and `is_edge`. After a rebuild a pair may be no edge, and its codes may be no nodes.
    """
    standing = [review for review in latest(review_log(graph)).values() if review.verdict != UNDONE]
    return review_frame(graph, sorted(standing))


def review_frame(graph: Graph, reviews: Sequence[Review]) -> pd.DataFrame:
    frame = pd.DataFrame(reviews, columns=Review._fields, dtype=object)
    names = dict(zip(graph.nodes["code"], graph.nodes["name"].fillna(""), strict=True)) if reviews else {}
    for place, end in enumerate(("source", "target"), 2):
        frame.insert(place, f"{end}_name", pd.Series([names.get(code, "") for code in frame[end]], dtype=object))
    edges = edges_among(graph, [review.pair for review in reviews])
    return frame.assign(is_edge=pd.Series([review.pair in edges for review in reviews], dtype=bool))


def edges_among(graph: Graph, pairs: Sequence[Pair]) -> set[Pair]:
    if not pairs:
        return set()
    ends = ["source", "target"]
    wanted = [(end, "in", set(codes)) for end, codes in zip(ends, zip(*pairs, strict=True), strict=True)]
    with GRAPH_FOLDER.reading(graph.path / EDGES):
        found = pq.read_table(graph.path / EDGES, columns=ends, filters=wanted)
    return set(pairs).intersection(zip(*found.to_pydict().values(), strict=True))


def latest(reviews: Iterable[Review]) -> dict[Pair, Review]:
    return {review.pair: review for review in reviews}


def review_log(graph: Graph) -> list[Review]:
    """Every row, oldest first."""
    if not (path := graph.path / REVIEWS).exists():
        return []
    try:
        table = open_table(path, _REQUIRED, hints=_OPTIONAL)
    except EmptyTableError:
        return []
    table.include(_OPTIONAL)
    reviews = []
    for number, row in enumerate(table.rows()):
        one, other, *rest = (original_text(row.get(role, "").strip()) for role in (*_REQUIRED, *_OPTIONAL))
        review = Review.of(normalise_code(one), normalise_code(other), *rest)
        if not any(review):
            continue
        if not review.source or review.source == review.target or review.verdict not in (*VERDICTS, UNDONE):
            raise InputError(
                f"{table.place(number)}: a review needs two different codes, and the verdict accepted, rejected or "
                "undone. Correct the row, or remove it."
            )
        reviews.append(review)
    return reviews


def add_reviews(graph: Graph, reviews: Sequence[Review]) -> None:
    path = graph.path / REVIEWS
    with scratch_beside(path) as scratch, locked(graph.path / f".{REVIEWS}.lock", "save its review"):
        earlier = review_log(graph)
        if path.exists() and path.read_bytes() != _as_csv(earlier):
            # It may have columns or rows that kgbuild does not read.
            path.with_name(name := f"reviews-{uuid.uuid4().hex[:8]}.csv").touch(mode=path.stat().st_mode)
            path.with_name(name).write_bytes(path.read_bytes())
            log.info(f"{path} had been edited, and is now in kgbuild's layout again. Your version is kept as {name}.")
        (scratch / REVIEWS).write_bytes(_as_csv([*earlier, *reviews]))
        replace_file(scratch / REVIEWS, path)


def _as_csv(reviews: Iterable[Review]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerows([Review._fields, *(map(as_text, review) for review in reviews)])
    return text.getvalue().encode()


def summary_of(reviews: pd.DataFrame) -> str:
    """One sentence about the result of `read_reviews`."""
    counts = " and ".join(f"{(reviews['verdict'] == verdict).sum():,} {verdict}" for verdict in VERDICTS)
    gone = (~reviews["is_edge"]).sum()
    return f"Reviews: {counts}." + (f" {gone:,} of those pairs are not edges of this graph." if gone else "")
