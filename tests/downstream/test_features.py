"""`features`. The tests of the query library compare it with the named query, on a real server."""

import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import kgbuild
from kgbuild.downstream.leaks import leaks_of
from tests.database.graphs import OLD_GRAPH
from tests.downstream.ward import HIGH, LEAKS, LONELY, LOW, METFORMIN, OBESITY, TARGET


def test_the_positive_edges_are_listed_and_the_leaks_marked(ward, icd_map, caplog):
    rows = kgbuild.features(ward, "E11.9", maps=icd_map)
    assert dict(zip(rows["code"], rows["leak"].fillna(""), strict=True)) == LEAKS | dict.fromkeys(
        [OBESITY, METFORMIN, HIGH, LOW], ""
    )
    assert rows["cosine"].is_monotonic_decreasing
    assert f"may give {TARGET} away" in caplog.text


def test_the_limit_comes_after_the_order_and_the_filters(ward, icd_map):
    everything = kgbuild.features(ward, TARGET, maps=icd_map)
    rows = kgbuild.features(ward, TARGET, maps=icd_map, drop_leaks=True, order="z_score", limit=3)
    assert list(rows["code"]) == list(everything[everything["leak"].isna()].nlargest(3, "z_score")["code"])


def test_a_test_s_other_results_are_leaks(ward):
    assert leaks_of(ward, HIGH) == {LOW: "sibling"}


def test_an_empty_list_says_why(ward, caplog):
    assert kgbuild.features(ward, LONELY).empty
    assert "has no positive edge" in caplog.text
    assert kgbuild.features(ward, TARGET, domain="ccs").empty
    assert "has 9 feature(s), but none passes the filters" in caplog.text


def test_a_graph_of_the_first_release():
    edges = kgbuild.Graph(OLD_GRAPH).edges
    code = edges["source"][0]
    rows = kgbuild.features(OLD_GRAPH, code)
    assert set(rows["code"]) == set(edges.loc[edges["source"] == code, "target"])
    assert rows["evidence"].isna().all()


@pytest.mark.parametrize("options", [{"domain": "drugs"}, {"limit": 0}, {"direct": "no"}, {"order": "pmi"}])
def test_a_wrong_filter_is_refused(ward, options):
    with pytest.raises(kgbuild.InputError, match="must be"):
        kgbuild.features(ward, TARGET, **options)


def test_each_format_has_the_same_rows(user, ward, icd_map):
    expected = kgbuild.features(ward, TARGET, maps=icd_map, direct=False)
    command = ("features", ward.path, "type 2 diabetes", "--map", icd_map, "--indirect", "--format")
    as_json = json.loads(user.runs(*command, "json").printed)
    as_csv = pd.read_csv(io.StringIO(user.runs(*command, "csv").printed), converters={"cosine": float})
    table = user.runs(*command, "table").printed.splitlines()[2:]
    assert 0 < len(expected) < 9
    assert [row["cosine"] for row in as_json] == list(as_csv["cosine"]) == list(expected["cosine"])
    assert [row["leak"] for row in as_json] == [LEAKS.get(code) for code in expected["code"]]
    assert [line.split()[0] for line in table] == list(expected["code"])


def test_only_the_transformer_needs_scikit_learn():
    script = "import sys, kgbuild; kgbuild.features; print('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
