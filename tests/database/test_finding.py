"""Finding nodes in Neo4j, the queries of the ontology, and what is said when there are no rows."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import kgbuild
from kgbuild.database.query.neo4j_catalogue import Neo4jCatalogue
from kgbuild.database.query.query_library import query_library
from kgbuild.database.query.timed_session import TimedSession
from kgbuild.errors import InputError
from kgbuild.ontology.finding.choice import find
from tests.advice.user import advice
from tests.database.graphs import LONELY
from tests.database.town import around, assert_rows, open_own_driver
from tests.ontology.ward import (
    FUROSEMIDE,
    GLIPIZIDE,
    KETOACIDOSIS,
    METFORMIN,
    ONTOLOGY_QUERIES,
    SEPSIS,
    TYPE_1,
    TYPE_2,
    misread,
    write_maps,
    write_ward,
)

DIABETES = [TYPE_1, TYPE_2, KETOACIDOSIS]
QUESTIONS = Path(__file__).parents[2] / "docs/how-to/questions.md"


@pytest.fixture(scope="module")
def ward(neo4j_login, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    graph = write_ward(folder / "graph", write_maps(folder / "maps"))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in neo4j_login.items():
            patch.setenv(name, value)
        kgbuild.load(graph)
        yield graph


@pytest.fixture(scope="module")
def driver(neo4j_login, ward):
    with open_own_driver(neo4j_login) as opened:
        yield opened


@pytest.fixture
def client(driver):
    return kgbuild.Client(driver)


def rows(user, *arguments):
    return json.loads(user.runs("query", *arguments, "--format", "json").printed)


def test_neo4j_finds_what_the_folder_does(driver, caplog):
    with driver.session() as session:
        catalogue = Neo4jCatalogue(TimedSession(session, 0))
        assert misread(lambda text: find(catalogue, text).code, caplog) == {}


def test_plain_arguments(ward, user):
    expected = rows(user, "neighbours", "--param", f"code={TYPE_2}")
    assert rows(user, "neighbours", "type", "2", "diabetes") == rows(user, "neighbours", "E11.9") == expected != []
    pair = rows(user, "pair", "lasix", "heart attack")
    assert pair == rows(user, "pair", "heart attack", "--param", "code=lasix") != []
    user.advises("Put a name of several words in quotes", "query", "pair", "lasix", "heart", "attack")
    user.advises("reads as a parameter. Put --param before it", "query", "neighbours", "E11.9", "limit=1")
    assert rows(user, "neighbours", "E11.9", "--param", "limit=1") == expected[:1]
    user.advises("Cypher takes no plain arguments", "query", "RETURN $x AS x", "5")
    assert rows(user, "RETURN $x AS x", "--param", "x=5") == [{"x": 5}]
    user.advises("Codes and search words can follow the query's name", "query", "--list")


def test_a_class_stands_for_its_members(client, ward, monkeypatch):
    expected = pd.concat(around(ward, code).head(2).assign(member=code) for code in DIABETES)
    assert_rows(client.neighbours("PheCode:250", limit=2).drop(columns="member_name"), expected)
    assert client.pair("diabetes mellitus", TYPE_1)["source"].tolist() == DIABETES[1:]
    assert len(client.subgraph(["PheCode:250", "metaglip"])) == 10
    with pytest.raises(InputError, match="Give one of its members"):
        client.path("PheCode:250", SEPSIS)
    monkeypatch.setattr("kgbuild.database.query.resolve_codes._MOST_RUNS", 2)
    with pytest.raises(InputError, match=advice("Give a narrower class, or roll its edges up")):
        client.neighbours("PheCode:250")
    assert len(client.neighbours("antidiabetics")) > len(client.classes("PheCode:250")) > 0


@pytest.mark.parametrize("wanted", [{}, {"evidence": "inferred", "min_patients": 10}, {"direct": True}])
def test_edges_are_rolled_up_to_classes(client, ward, wanted):
    edges = pd.concat(around(ward, code) for code in DIABETES)
    for name, value in wanted.items():
        edges = edges[edges["patients"] >= value if name == "min_patients" else edges[name] == value]
    classes = {METFORMIN: "ATC:A10", GLIPIZIDE: "ATC:A10", FUROSEMIDE: "ATC:C03CA"}
    drugs = edges.query("domain == 'RxNorm'").sort_values(["evidence", "z_score"], ascending=False)
    expected = drugs.groupby(drugs["code"].replace(classes).to_numpy(), sort=False).agg(
        linked=("code", "nunique"),
        edges=("code", "size"),
        most_patients=("patients", "max"),
        strongest=("code", "first"),
        z_score=("z_score", "first"),
    )
    found = client.classes("diabetes", domain="RxNorm", **wanted)
    assert_rows(found[["code", *expected]], expected.reset_index(names="code"))


def test_walking_the_hierarchy_and_the_maps(client, ward):
    widest = client.classes([TYPE_2], level=1, limit=99).set_index("code")
    assert widest.loc["PheCategory:glands", ["linked", "size", "edges"]].tolist() == [2, 4, 4]
    assert client.query("members", {"codes": "type 2 diabetes"})["parents"].tolist() == [["PheCode:250"], [TYPE_2]]
    assert client.query("members", {"codes": "glands", "min_patients": 50})["code"].tolist() == DIABETES[:2]
    above = client.query("ancestors", {"code": "250.10"})[["code", "is_node", "size"]].to_numpy().tolist()
    assert above == [[TYPE_2, True, 2], ["PheCode:250", False, 3], ["PheCategory:glands", False, 4]]
    sources = client.query("source_codes", {"codes": "diabetes", "vocabulary": "icd9cm"})
    assert sources["source"].tolist() == ["ICD9CM:250.00", "ICD9CM:250.10"]
    found = client.query("from_source", {"source": "e119", "limit": 99})
    assert_rows(found.drop(columns="member_name"), around(ward, TYPE_2).assign(member=TYPE_2))
    with pytest.raises(InputError, match=advice("is no source code that was loaded. Use `neighbours`")):
        client.query("from_source", {"source": "sepsis"})
    assert_rows(client.neighbours(SEPSIS), around(ward, SEPSIS))
    with pytest.raises(InputError, match=advice("Give it with its prefix")):
        client.query("from_source", {"source": "4281"})
    assert set(client.query("from_source", {"source": "ICD9Proc:42.81"})["member"]) == {"CCS:99"}


@pytest.mark.parametrize("name", sorted(ONTOLOGY_QUERIES))
def test_the_files_run_as_they_are_from_the_indexes(driver, name):
    named = query_library()[name]
    values = {"codes": ["PheCode:250"], "code": TYPE_1, "source": "ICD10CM:E11.9", "level": 2.0, "limit": 5.0}
    given = {each.name: values.get(each.name) for each in named.parameters}
    found, summary, _ = driver.execute_query(f"PROFILE {named.cypher}", given)
    assert found
    assert "Scan" not in summary.profile["args"]["string-representation"]


def test_no_rows_says_why(ward, user, client):
    for arguments, reason in {
        f"disease {LONELY}": "(Bacterial enteritis) has no significant association at all",
        f"shared sepsis {LONELY}": "(Bacterial enteritis) has no significant association at all",
        "neighbours sepsis --param domain=Other": "the graph has no code in the domain Other",
        "neighbours sepsis --param direct=true --param min_patients=99": "None passes min_patients=99.",
        "neighbours sepsis --param limit=0": "`limit` is 0",
        "subgraph sepsis metformin": "no edge joins any two",
        "search lasix": f"Other queries take them for {FUROSEMIDE}",
    }.items():
        assert reason in user.runs("query", *arguments.split()).told
    user.advises("Leave a filter out to see the others", "query", "neighbours", SEPSIS, "--param", "min_patients=99")
    assert rows(user, "neighbours", SEPSIS)


def test_an_arrow_gets_a_warning(ward, user):
    cypher = "MATCH (:RxNorm)-[:ASSOCIATED_WITH]->(other:PheCode) RETURN other.code"
    assert user.advises("Remove the arrow", "query", cypher, "--format", "json").printed.split() == ["[", "]"]
    mended = user.runs("query", cypher.replace(">", ""))
    assert (SEPSIS in mended.printed, "arrow" in mended.told) == (True, False)


def test_the_ten_questions_have_answers(ward, user):
    commands = [shlex.split(each) for each in re.findall(r"(?s)```console\nkgbuild (.*?)```", QUESTIONS.read_text())]
    assert len(commands) == 10
    for command in commands:
        if command[0] == "query":
            assert rows(user, *command[1:]), command
        else:
            codes = [(each, 0, code) for each in range(12) for code in (FUROSEMIDE, "PheCode:428.1")]
            names = user.saves("names.csv", "code,name\nPheCode:428.1,Congestive heart failure\n")
            maps = write_maps(Path("maps"))
            events = pd.DataFrame(codes, columns=["patient", "day", "code"])
            kgbuild.build(events, "graph", folds=1, maps=maps, dictionary=names)
            assert "12 have both" in user.runs(*command).printed


def test_a_database_with_no_concepts_and_no_order(client, user):
    kgbuild.load(write_ward(Path("plain"), precedes=[]), ontology="none")
    assert set(client.neighbours("PheCode:250")["member"]) == set(DIABETES)
    assert client.neighbours("pnuemonia").equals(client.neighbours("PheCode:480"))
    assert "no pair in this graph has an order" in user.runs("query", "trajectory", SEPSIS).told
    user.advises("Load it again with `kgbuild load GRAPH`, and give your own", "query", "source_codes", "sepsis")
    user.runs("load", "plain", "--map", write_maps(Path("maps"))[0])
    assert [row["source"] for row in rows(user, "source_codes", "sepsis")] == ["ICD10CM:A41.9"]
