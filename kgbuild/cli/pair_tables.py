"""What `pair` shows to people: a few pairs in words, or many in one table, and what their numbers are about."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from kgbuild.cli.formats import rounded_rows, table_lines
from kgbuild.codes import split_level
from kgbuild.graph.graph_format import INFERRED
from kgbuild.ontology.finding.catalogue import Term
from kgbuild.support.folders import Manifest

_ENDS = ["source", "target"]
_MOST_IN_WORDS = 4
_WIDTH = 120
_TABLE = ["source_name", "target_name", "edge", "patients", "count", "expected", "pmi", "ci_low", "ci_high", "q_value"]


def with_nodes(scores: pd.DataFrame, nodes: pd.DataFrame) -> pd.DataFrame:
    """With each end's name and patients, after the columns that programs already read."""
    known = nodes.set_index("code").astype({"patients": "Int64"})
    return scores.assign(
        **{f"{end}_{key}": scores[end].map(known[key]) for key in ("name", "patients") for end in _ENDS}
    )


def pair_lines(scores: pd.DataFrame, manifest: Manifest, confidence: float = 0.95) -> Iterator[str]:
    """`scores` is from `with_nodes`."""
    if len(scores) <= _MOST_IN_WORDS:
        for row, shown in zip(scores.to_dict("records"), rounded_rows(scores), strict=True):
            yield from _in_words(row, shown, confidence)
            yield ""
    else:
        kinds = scores["evidence"].astype(object).fillna("yes").mask(scores["direct"].fillna(False), "direct")
        table = scores.assign(edge=kinds.where(scores["is_edge"], "no"))[_TABLE]
        yield from table_lines(table.dropna(axis="columns", how="all"), _WIDTH)
        yield ""
    yield from _notes(scores, manifest)


def _in_words(row: dict[Any, Any], shown: dict[str, str], confidence: float) -> Iterator[str]:
    """A part is left out if the graph does not know a value in it."""
    source, target = (shown[f"{end}_name"] or shown[end] for end in _ENDS)
    yield f"{Term(shown['source'], source)} and {Term(shown['target'], target)}"
    yield f"  {'Edge':<10}{_verdict(row, shown)}"
    parts = {
        "Patients": [
            "{patients} have both in one window",
            "{source_patients} have the first",
            "{target_patients} the second",
        ],
        "Count": ["{count} pairs of records in one window", "{expected} expected by chance"],
        "PMI": [
            f"{{pmi}} ({100 * confidence:g}% interval {{ci_low}} to {{ci_high}})",
            "{pmi_empirical} from the count alone",
        ],
        "Test": ["z = {z_score}", "standard error {std_error}", "p = {p_value}", "q = {q_value}"],
        "Likeness": ["cosine {cosine}", "partial correlation {partial_correlation}"],
    }
    known = {name: text for name, text in shown.items() if text}
    for label, phrases in parts.items():
        if said := [each.format_map(known) for each in phrases if known.keys() >= set(re.findall(r"{(\w+)}", each))]:
            yield f"  {label:<10}{', '.join(said)}"
    if shown["source_first"]:
        first, share = (source, share) if (share := row["source_first"]) >= 0.5 else (target, 1 - share)
        test = f", q = {shown['order_q_value']}" if shown["order_q_value"] else ""
        yield f"  {'Order':<10}{first} first in {share:.0%} of the patients with the two on different days{test}"


def _verdict(row: dict[Any, Any], shown: dict[str, str]) -> str:
    if not row["is_edge"]:
        return "No. That does not show that the two are unrelated"
    if shown["evidence"] == INFERRED:
        return "Yes, but only inferred from similar codes"
    kind = "Yes" + ", a negative one" * (row["z_score"] < 0) + ", observed" * bool(shown["evidence"])
    direct = {"true": " and direct: it remains given the other codes", "false": ", but not shown to be direct"}
    return kind + direct.get(shown["direct"], "")


def _notes(scores: pd.DataFrame, manifest: Manifest) -> Iterator[str]:
    tests = scores[_ENDS].map(lambda code: split_level(code)[0])
    of_one_test = (tests["source"] == tests["target"]) & bool(manifest.get("settings", {}).get("lab_values"))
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
