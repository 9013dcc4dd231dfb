"""Each query of cypher/ against values computed from the graph folder."""

import json
import re
from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from kgbuild.database.load.loader import load
from kgbuild.database.load.transactions import statements
from kgbuild.database.query.client import Client
from kgbuild.database.query.query_library import query_library
from kgbuild.downstream.features import features
from kgbuild.errors import DatabaseError, InputError
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, AWKWARD_NAME, LONELY
from tests.database.town import (
    DENSE,
    NO_EMBEDDING,
    SPARSE,
    around,
    assert_rows,
    best_first,
    named_edges,
    open_own_driver,
    write_town,
)
from tests.ontology.ward import ONTOLOGY_QUERIES
from tests.samples import write_rows
from tests.validation.wards import CHECK_QUERIES

KNOWN = [(DENSE[0], DENSE[1]), (DENSE[0], SPARSE[0]), (DENSE[2], SPARSE[1]), (DENSE[3], DENSE[4])]


@pytest.fixture(scope="module")
def driver(neo4j_login):
    with open_own_driver(neo4j_login) as opened:
        yield opened


@pytest.fixture(scope="module")
def town(neo4j_login, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    graph = write_town(folder / "graph")
    pairs = write_rows(folder / "pairs.csv", [(*pair, "related") for pair in KNOWN], ("code1", "code2", "relation"))
    with pytest.MonkeyPatch.context() as patch:
        for name, value in neo4j_login.items():
            patch.setenv(name, value)
        load(graph, pairs=pairs)
        yield graph


@pytest.fixture
def client(driver, town):
    return Client(driver)


@pytest.mark.parametrize(
    "filters",
    [
        {},
        {"domain": "CCS", "limit": 3},
        {"evidence": "inferred", "direct": False},
        {"min_patients": 99, "direct": True},
    ],
)
def test_features_are_the_same_without_a_server(client, town, filters):
    assert_rows(client.features(DENSE[0], **filters), features(town, DENSE[0], **filters))


def test_neighbours_by_domain(client, town):
    expected = around(town, ALZHEIMERS)
    assert_rows(client.neighbours(ALZHEIMERS), expected)
    assert_rows(client.neighbours(ALZHEIMERS, domain="rxnorm", limit=3), expected.query("domain == 'RxNorm'").head(3))
    with pytest.raises(InputError, match="one of PheCode, RxNorm, CCS, Lab, Other, not 'drug'"):
        client.neighbours(ALZHEIMERS, domain="drug")


@pytest.mark.parametrize("limit", [2, 100])
def test_drugs_labs_and_procedures(client, town, limit):
    found = around(town, ALZHEIMERS).query("z_score > 0")
    found["kind"] = found["domain"].map({"RxNorm": "drug", "Lab": "lab", "CCS": "procedure"})
    expected = found.dropna(subset="kind").sort_values("kind", kind="stable").groupby("kind").head(limit)
    assert expected["kind"].nunique() == 3
    assert_rows(client.disease(ALZHEIMERS, limit=limit), expected)


def test_features_are_positive_edges_by_cosine(client, town):
    edges = around(town, ALZHEIMERS).rename(columns={"patients": "pair_patients", "code_patients": "patients"})
    expected = edges.query("z_score > 0").sort_values("cosine", ascending=False)
    assert len(expected) < len(edges)
    assert_rows(client.features(ALZHEIMERS), expected)
    labs = expected.query("domain == 'Lab'")
    least = int(labs["patients"].nlargest(3).min())
    narrowed = client.features(ALZHEIMERS, domain="Lab", min_patients=least, limit=2)
    assert_rows(narrowed, labs[labs["patients"] >= least].head(2))


def test_one_pairs_evidence(client, town):
    edge = named_edges(town).query("z_score < 0").head(1).assign(is_edge=True)
    source, target = edge["source"].item(), edge["target"].item()
    assert_rows(client.pair(source, target), edge)
    assert client.pair(target, source)[["source", "z_score"]].to_numpy().tolist() == [[target, edge["z_score"].item()]]
    assert client.pair(target, source)["source_first"].item() == 1 - edge["source_first"].item() != 0.5
    [none] = client.pair(LONELY, ALZHEIMERS).to_dict("records")
    assert (none["is_edge"], none["pmi"], none["p_value"]) == (False, None, None)
    with pytest.raises(InputError, match=advice("code and other are both ... Give two different codes")):
        client.pair(ALZHEIMERS, "alzheimer's disease")
    assert_rows(client.pair(source, target), edge)


def common_neighbours(town, one, other):
    """By descending weaker z-score."""
    both = around(town, one).merge(around(town, other).add_prefix("other_"), left_on="code", right_on="other_code")
    both["weaker"] = both[["z_score", "other_z_score"]].min(axis=1)
    return both.query("weaker > 0").sort_values("weaker", ascending=False)


@pytest.mark.parametrize(
    "wanted", [{"evidence": "inferred"}, {"direct": False}, {"evidence": "observed", "direct": True}]
)
def test_filters_keep_only_such_edges(client, town, wanted):
    code, other = DENSE[0], DENSE[2]
    calls = {
        "neighbours": {"code": code},
        "disease": {"code": code, "limit": 999},
        "features": {"code": code},
        "shared": {"code": code, "other": other},
        "subgraph": {"codes": DENSE[:9]},
    }
    asked = {
        name: (getattr(client, name)(**given), getattr(client, name)(**given, **wanted))
        for name, given in calls.items()
    }
    for given in ({"code": code, "limit": 999}, {"limit": 9999}):
        as_text = {key: str(value) for key, value in wanted.items()}
        asked[f"novel {given}"] = client.query("novel", given), client.query("novel", given | as_text)
    for name, (rows, filtered) in asked.items():
        keys = [key for key in rows if key.removeprefix("other_") in wanted]
        kept = rows[np.all([rows[key] == wanted[key.removeprefix("other_")] for key in keys], axis=0)]
        assert len(kept) < len(rows), name
        assert_rows(filtered, kept)
    drawn = client.query("draw", {"code": code, "limit": 999, **wanted})["other"]
    assert [node["properties"]["code"] for node in drawn] == asked["neighbours"][1].query("z_score > 0")[
        "code"
    ].tolist()


def test_filters_by_patients_and_on_the_queries_that_count_edges(client, town):
    code, other = DENSE[0], DENSE[2]
    for name, given in {
        "neighbours": {"code": code},
        "disease": {"code": code, "limit": 999},
        "shared": {"code": code, "other": other},
        "explain": {"code": code, "other": other, "limit": 999},
        "subgraph": {"codes": DENSE[:9]},
        "trajectory": {"code": code, "steps": 1, "limit": 999},
    }.items():
        rows = getattr(client, name)(**given)
        kept = rows[(rows.filter(regex="^(other_)?patients$") >= 20).all(axis=1)]
        assert len(kept) < len(rows), name
        assert_rows(getattr(client, name)(**given, min_patients=20).drop(columns="branch", errors="ignore"), kept)
    assert_rows(client.features(code, min_pair_patients=20), client.features(code).query("pair_patients >= 20"))
    kept = town.edges.query("direct and evidence == 'observed' and patients >= 20")
    hubs = client.hubs(evidence="observed", direct=True, min_patients=20).set_index("code")["neighbours"]
    assert hubs.tolist() == kept[["source", "target"]].stack().value_counts().head(20).tolist()
    found = [client.query("recall", {"min_patients": least})["found"].iloc[-1] for least in (0, 10**6)]
    assert found == [2, 0]


def test_explain_ranks_by_the_two_partial_correlations(client, town):
    both = common_neighbours(town, DENSE[0], DENSE[2])
    both["strength"] = both["partial_correlation"].clip(lower=0) * both["other_partial_correlation"].clip(lower=0)
    expected = both.sort_values(["strength", "weaker"], ascending=False)
    assert 0 < (expected["strength"] > 0).sum() < len(expected)
    assert_rows(client.explain(DENSE[0], DENSE[2], limit=999), expected)
    assert_rows(client.explain(DENSE[0], DENSE[2], domain="CCS", limit=2), expected.query("domain == 'CCS'").head(2))


@pytest.mark.parametrize("direction", ["after", "before"])
def test_a_trajectory_follows_the_commonest_steps_and_never_returns(client, town, direction):
    near, far = ("source", "target") if direction == "after" else ("target", "source")
    names = town.nodes.set_index("code")["name"]
    rows = town.precedes.sort_values(["patients", far], ascending=[False, True]).to_dict("records")

    def chains(stops, branch, width, steps):
        onward = [row for row in rows if row[near] == stops[-1] and row[far] not in stops]
        for place, row in enumerate(onward[:width] if len(stops) <= steps else [], start=1):
            named = {f"{end}_name": names[row[end]] for end in ("source", "target")}
            yield {"branch": f"{branch}{place}", "step": len(stops), **row, **named}
            yield from chains([*stops, row[far]], f"{branch}{place}.", 2, steps)

    for code, limit, steps in [
        (DENSE[0], 5, 3),
        (DENSE[1], 99, 3),
        (DENSE[2], 2, 2),
        (DENSE[3], 3, 1),
        (ALZHEIMERS, 5, 3),
    ]:
        found = client.trajectory(code, direction=direction, limit=limit, steps=steps)
        assert found.to_dict("records") == list(chains([code], "", limit, steps)) != []
    assert client.query("trajectory", {"code": DENSE[0]}).equals(client.trajectory(DENSE[0]))
    assert client.trajectory(LONELY, direction=direction).empty


def test_shared_neighbours(client, town):
    both = common_neighbours(town, DENSE[0], DENSE[1])
    both["observed"] = (both[["evidence", "other_evidence"]] == "observed").all(axis=1)
    expected = both.sort_values(["observed", "weaker"], ascending=False)
    assert_rows(client.shared(DENSE[0], DENSE[1]), expected)
    assert_rows(client.shared(DENSE[0], DENSE[1], domain="CCS", limit=4), expected.query("domain == 'CCS'").head(4))


def test_the_path_is_the_strongest_of_the_shortest_over_positive_edges(client, town):
    positive = nx.from_pandas_edgelist(town.edges.query("z_score > 0"), edge_attr="z_score")
    negative = town.edges.query("z_score < 0")[["source", "target"]].to_numpy().tolist()
    pairs = [(SPARSE[0], other) for other in SPARSE[1:25]] + [(ALZHEIMERS, other) for other in SPARSE[:12]]
    lengths, choices = Counter(), Counter()

    def scores(path):
        return [positive.edges[step]["z_score"] for step in pairwise(path)]

    for one, other in [*pairs, *negative[:6], (SPARSE[0], DENSE[0]), (LONELY, ALZHEIMERS)]:
        joined = one in positive and other in positive and nx.has_path(positive, one, other)
        paths = list(nx.all_shortest_paths(positive, one, other)) if joined else []
        best = max(paths, key=lambda path: (min(scores(path)), sum(scores(path))), default=[])
        lengths[len(best) - 1] += 1
        choices[len(best) - 1] += len(paths) > 1
        best = best if len(best) <= 4 else []
        found = client.path(one, other)
        assert list(zip(found["source"], found["target"], strict=True)) == list(pairwise(best))
        assert found["z_score"].tolist() == scores(best)
    assert set(lengths) >= {-1, 1, 2, 3, 4}
    assert min(choices[2], choices[3]) > 0


def test_a_path_over_observed_edges_only(client, town):
    usable = nx.from_pandas_edgelist(town.edges.query("z_score > 0 and evidence == 'observed'"))
    distances = nx.single_source_shortest_path_length(usable, ALZHEIMERS, cutoff=3)
    for steps in (1, 2, 3):
        for other in [code for code in distances if distances[code] == steps][:4]:
            assert client.path(ALZHEIMERS, other, evidence="observed")["evidence"].tolist() == ["observed"] * steps
    assert set(distances.values()) == {0, 1, 2, 3}


def nearest_to(town, code):
    nodes = town.nodes[town.nodes["code"] != NO_EMBEDDING].set_index("code")
    vectors = np.stack(nodes["embedding"])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    nodes["cosine"] = vectors @ vectors[nodes.index.get_loc(code)]
    return nodes.drop(code).sort_values("cosine", ascending=False).reset_index()


def assert_nearest(found, expected):
    assert_rows(found.drop(columns="cosine"), expected)
    np.testing.assert_allclose(found["cosine"], expected["cosine"], rtol=0, atol=1e-14)


def test_nearest_returns_the_true_cosine(client, town, driver):
    expected = nearest_to(town, ALZHEIMERS)
    assert_nearest(client.nearest(ALZHEIMERS), expected.head(20))
    # Straight from the file, as the client would hide a failure of the index by comparing with every code.
    indexed = driver.execute_query(query_library()["nearest"].cypher, code=ALZHEIMERS, limit=3).records
    assert [row["code"] for row in indexed] == expected["code"].head(3).tolist()
    assert_nearest(client.query("nearest_exact", {"code": ALZHEIMERS, "limit": 999}), expected)
    labs = client.query("nearest_exact", {"code": ALZHEIMERS, "domain": "Lab"})
    assert_nearest(labs, expected.query("domain == 'Lab'").head(20))
    with pytest.raises(InputError, match=advice("has no embedding...Use `neighbours`")):
        client.nearest(NO_EMBEDDING)
    assert_rows(client.neighbours(NO_EMBEDDING), around(town, NO_EMBEDDING))


def test_without_the_indexes(client, town, driver):
    try:
        driver.execute_query("DROP INDEX kgbuild_embedding")
        driver.execute_query("DROP INDEX kgbuild_names")
        assert_nearest(client.nearest(ALZHEIMERS, limit=5), nearest_to(town, ALZHEIMERS).head(5))
        with pytest.raises(DatabaseError, match=advice("Use `search`, or load the graph again")):
            client.query("fulltext", {"name": "alzheimer"})
        assert client.search("alzheimer")["code"].tolist() == [ALZHEIMERS]
    finally:
        for statement in (*statements("index_names"), *statements("index_embeddings"), "CALL db.awaitIndexes()"):
            driver.execute_query(statement, rank=town.manifest["rank"])


def test_full_text_is_never_read_as_syntax(client):
    expected = {
        "alzheimer": [ALZHEIMERS],
        "DISEASE \t alzheimer's": [ALZHEIMERS],
        "zheimer": [],
        "a/b (": ["CCS:47"],
        "PheCode:290.1": ["PheCode:290.1", ALZHEIMERS, "X:impostor"],
        "glucose": ["X:twin2", "X:twin1"],
        "pain, chest": ["X:comma"],
        "HÉPAT OR non-a \\ 50%": ["Other lab:NOT É"],
        "OR non-": ["Other lab:NOT É"],
        "x:twin": ["X:twin2", "X:twin1"],
        "glucose OR donepezil": [],
        "name:donepezil": [],
        "donepezol~": [],
        'x\\" zz\\ [a TO b] {c} ^2 && || !d \U0001f9ea\u3000e': [],
        "*": [],
        "": [],
    }
    found = {name: client.query("fulltext", {"name": name})["code"].tolist() for name in expected}
    assert {name: sorted(codes) for name, codes in found.items()} == {k: sorted(v) for k, v in expected.items()}
    assert found["PheCode:290.1"][0] == "PheCode:290.1"
    assert client.query("fulltext", {"name": "concept", "limit": 9}).equals(client.search("concept", limit=9))


def test_hubs(client, town):
    ends = town.edges.melt("z_score", ["source", "target"], value_name="code").groupby("code")["z_score"]
    degrees = ends.agg(neighbours="size", positive=lambda z: (z > 0).sum(), negative=lambda z: (z < 0).sum())
    expected = town.nodes.merge(degrees, on="code").sort_values(["neighbours", "code"], ascending=[False, True])
    assert_rows(client.hubs(), expected.head(20))
    assert_rows(client.hubs(domain="PheCode", limit=25), expected.query("domain == 'PheCode'").head(25))


def test_an_induced_subgraph(client, town, cli):
    codes = [*SPARSE[:40], *DENSE[:3], ALZHEIMERS]
    edges = named_edges(town)
    expected = edges[edges["source"].isin(codes) & edges["target"].isin(codes)]
    assert_rows(client.subgraph(iter([*codes, "Alzheimer's disease"])), expected)
    assert_rows(client.query("subgraph", {"codes": json.dumps(codes)}), expected)
    repeated = [word for code in (*DENSE[:3], "pain, chest") for word in ("--param", f"codes={code}")]
    assert len(json.loads(cli("query", "subgraph", *repeated, "--format", "json").stdout)) == 3
    with pytest.raises(InputError, match=advice("=CODE for each code, or give a JSON list")):
        client.subgraph(",".join(codes))


def test_draw(client, town):
    found = client.query("draw", {"code": ALZHEIMERS, "limit": 999})
    expected = around(town, ALZHEIMERS).query("z_score > 0")
    assert [node["properties"]["code"] for node in found["other"]] == expected["code"].tolist()


def test_provenance(client, town):
    found = dict(client.provenance().to_numpy().tolist())
    assert found["versions_kgbuild"] == town.manifest["versions"]["kgbuild"]
    assert (found["settings_fdr"], found["edges"], found["warnings"]) == (0.05, len(town.edges), ["Small; beware."])
    assert not [key for key in found if key.startswith("_")]


def test_novel_edges_of_the_whole_graph_and_of_one_code(client, town):
    edges = best_first(named_edges(town))
    edges = edges[[not any({*pair} == {*known} for known in KNOWN) for pair in edges[["source", "target"]].to_numpy()]]
    assert_rows(client.query("novel", {"limit": 7}), edges.head(7))
    assert_rows(client.query("novel", {"limit": 10**6}), edges)
    assert_rows(client.query("novel", {"code": DENSE[0]}), edges[(edges[["source", "target"]] == DENSE[0]).any(axis=1)])


def test_a_code_can_be_given_by_its_whole_name(client):
    def code_of(text):
        return client.pair(text, LONELY)["source"].item()

    assert code_of("  ALZHEIMER'S disease ") == ALZHEIMERS
    assert code_of(AWKWARD_NAME) == "CCS:47"
    assert code_of("hépatite or non-a \\ 50%") == "Other lab:NOT É"
    assert code_of("concept 1") == SPARSE[1]
    assert code_of(ALZHEIMERS) == ALZHEIMERS, "a code comes before another code's name"


@pytest.mark.parametrize(
    ("text", "message", "meant"),
    [
        ("Glucose", advice("codes are named ...: ... Give the code that you mean"), "X:twin1"),
        ("concept", "may mean .* more", SPARSE[1]),
        ("Alzheimers dementia", f"no code or name .* may be quite different: .*{ALZHEIMERS}", ALZHEIMERS),
    ],
)
def test_a_name_that_is_refused_leads_to_its_code(client, town, text, message, meant):
    with pytest.raises(InputError, match=message):
        client.neighbours(text)
    assert_rows(client.neighbours(meant), around(town, meant))


def operators(plan):
    yield plan
    for child in plan.get("children", []):
        yield from operators(child)


# These must look at every node, or every known pair. `summary` alone must look at every edge.
SCANS = {"search", "hubs", "nearest_exact", "summary", "recall"}


@pytest.mark.parametrize("name", sorted(query_library().keys() - CHECK_QUERIES - ONTOLOGY_QUERIES))
def test_no_query_scans_needlessly_or_is_deprecated(driver, town, name):
    # Neo4j Browser sends every number as a float.
    values = {"code": DENSE[0], "other": DENSE[1], "codes": DENSE[:5], "name": "alzheimer", "limit": 5.0}
    if name == "path":  # This edge is negative, so it takes two steps. That must not set off the search for three.
        values["other"] = around(town, DENSE[0])["code"].iloc[-1]
    named = query_library()[name]
    given = {parameter.name: values.get(parameter.name) for parameter in named.parameters}
    rows, summary, _ = driver.execute_query(f"PROFILE {named.cypher}", given)
    steps = list(operators(summary.profile))
    scans = [step["operatorType"] for step in steps if "Scan" in step["operatorType"] and step["rows"] > 1]
    assert rows
    assert bool(scans) <= (name in SCANS), scans
    assert name == "summary" or sum(step.get("dbHits", 0) for step in steps) < len(town.edges) / 2
    assert [status.status_description for status in summary.gql_status_objects if status.is_notification] == []


@pytest.mark.parametrize("name", query_library())
def test_each_file_declares_its_parameters_and_sets_them_for_the_browser(name):
    named = query_library()[name]
    declared = {parameter.name for parameter in named.parameters}
    filtered, as_it_is = named.with_filters(dict.fromkeys(declared, "given")), named.cypher
    used, needed = (set(re.findall(r"\$(\w+)", re.sub("//.*", "", each))) for each in (filtered, as_it_is))
    assert used == declared
    # A program that ran a file before these filters came does not set them.
    assert needed.isdisjoint({"evidence", "direct", "min_pair_patients"})
    assert ("min_patients" in needed) == (name in ("features", "members"))
    example = "".join(re.findall(r":param \{(.*)\}", named.cypher))
    assert set(re.findall(r"(\w+): ", example)) == needed
