"""What `pair` shows to people: a few narrow tables in place of one wide one, and what their numbers are about."""

from collections.abc import Iterator, Mapping

import pandas as pd

from kgbuild.cli.formats import table_lines, without_unknown_columns
from kgbuild.codes import split_level
from kgbuild.graph.graph_format import INFERRED
from kgbuild.support.folders import Manifest

_ENDS = ["source", "target"]
_TABLES = (
    ("is_edge", "pmi", "ci_low", "ci_high", "q_value", "evidence", "direct"),
    ("patients", "count", "expected", "pmi_empirical", "cosine"),
    ("std_error", "z_score", "p_value", "log10_p"),
    ("partial_correlation", "source_first", "order_q_value"),
)


def name_lines(scores: pd.DataFrame, names: Mapping[str, str]) -> Iterator[str]:
    """A key to the codes, since the tables have no room for names. A code without a name has itself as one."""
    named = [(code, names[code]) for code in pd.unique(scores[_ENDS].to_numpy().ravel()) if names[code] != code]
    if named:
        yield from table_lines(pd.DataFrame(named, columns=["code", "name"]))
        yield ""


def pair_lines(scores: pd.DataFrame, manifest: Manifest) -> Iterator[str]:
    known = without_unknown_columns(scores)
    for table in _TABLES:
        if columns := [name for name in table if name in known]:
            yield from table_lines(known[_ENDS + columns])
            yield ""
    tests = scores[_ENDS].map(lambda code: split_level(code)[0])
    of_one_test = (tests["source"] == tests["target"]) & bool(manifest["settings"].get("lab_values"))
    if of_one_test.any():
        yield "Two results of one lab test are never an edge, since they meet whenever the test is repeated."
    if (~scores["is_edge"] & ~of_one_test & (scores["ci_low"] > 0)).any():
        yield "An interval above 0 does not make an edge. It is for one pair, and an edge allows for testing them all."
    yield _what_is_tested(scores, manifest)


def _what_is_tested(scores: pd.DataFrame, manifest: Manifest) -> str:
    model, own = "the low-rank model's estimate", "the pair's own count"
    if manifest["method"] == "knit":
        return f"The p-value and the interval are about {model}."
    if not manifest.get("evidence"):
        return f"The p-value is about {model}. The interval is from {own}, widened to hold that estimate."
    inferred = scores["evidence"] == INFERRED
    if inferred.all():
        return f"The p-value and the interval are about {model}, not {own}."
    but = f"; for an inferred edge, about {model}" if inferred.any() else ""
    return f"The p-value and the interval are about {own}{but}."
