"""The stored ontology checks, in the report and in Neo4j."""

import re

import pandas as pd
import pytest

import kgbuild
from kgbuild.graph.stored_checks import COLUMNS
from tests.advice.user import advice
from tests.validation.wards import TREE

AWKWARD = "<b>Rash'; 1</b>"


@pytest.fixture
def checked(wards, write_pairs):
    tree = {child: AWKWARD if parent == "PheCode:109" else parent for child, parent in TREE}
    tree |= {"PheCode:100.1": AWKWARD, AWKWARD: "Organ:27"}
    pairs = write_pairs([("RXNORM:1", "RXNORM:2", "related")])
    return kgbuild.validate(wards, pairs, hierarchy=write_pairs(tree.items(), ("child", "parent"), "tree.csv"))


def test_the_report_has_a_row_for_each_finding(wards, checked):
    page = kgbuild.report(wards).read_text(encoding="utf-8")
    articles = dict(re.findall(r'id="ontology-(\w+)">(.*?)</article>', page, re.DOTALL))
    assert {name: text.count("<tr>") - 1 for name, text in articles.items()} == {
        name: min(200, len(getattr(checked, name))) for name in COLUMNS
    }
    assert "&lt;b&gt;Rash" in articles["misplaced"]
    assert AWKWARD not in page


@pytest.mark.neo4j
def test_the_queries_list_them_until_a_graph_without_them_is_loaded(neo4j_api, built_wards, wards, checked):
    kgbuild.query("MATCH (n) DETACH DELETE n", write=True)
    kgbuild.load(wards, via="online")
    for name, types in COLUMNS.items():
        found = kgbuild.query({"local": "local_codes"}.get(name, name))
        pd.testing.assert_frame_equal(found.astype(types), getattr(checked, name), check_exact=True)
    assert not kgbuild.query("provenance")["key"].str.startswith("checks_").any()

    kgbuild.load(built_wards, via="online")
    [keys] = kgbuild.query("MATCH (build:Build) RETURN keys(build) AS keys")["keys"]
    assert not [key for key in keys if "checks" in key]
    with pytest.raises(kgbuild.InputError, match=advice("has no ontology checks. Run `kgbuild validate GRAPH`")):
        kgbuild.query("misplaced")
