"""The KGX export, read as KGX's specification says, and checked against the Biolink Model's own schema."""

import csv
import json
import math
import re
from urllib.parse import unquote

import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from kgbuild.exporting import export, write_export
from kgbuild.exporting.biolink import category, identifiers
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import OPTIONAL_EDGE_FIELDS
from tests.database.graphs import OLD_GRAPH, random_graph, write_graph
from tests.tools.environments import files_of

# What KGX takes for a CURIE.
CURIE = re.compile(r"[^ <()>:]+:[^/ :]+")
DIAGNOSIS, LAB = "DiseaseOrPhenotypicFeature", "ClinicalFinding"
CODES = {
    "PheCode:250.2": ("Type 2 diabetes", "PheCode:250.2", DIAGNOSIS),
    "PheCode:EM_202.2": ("Type 2 diabetes", "PheCode:EM_202.2", DIAGNOSIS),
    "ICD9CM:E8497": ("Accident in an institution", "ICD9:E849.7", DIAGNOSIS),
    "ICD10:E11": ("Type 2 diabetes", "ICD10:E11", DIAGNOSIS),
    "ICD10CM:e11.9": ("Type 2 diabetes", "ICD10CM:E11.9", DIAGNOSIS),
    "RXNORM:6809": ("metformin", "RXCUI:6809", "Drug"),
    "NDC:0002-0800-01": ("A package", "NDC:00002080001", "Drug"),
    "ATC:C03CA": ("Sulfonamides, plain", "ATC:C03CA", "Drug"),
    "CCS:47": ("Cardiac catheterization", "CCS:47", "Procedure"),
    "CPT4:93000": ("ECG", "CPT:93000", "Procedure"),
    "CPT4:J1940": ("An injection", "HCPCS:J1940", "NamedThing"),
    "LOINC:2345-7:high": ("Glucose, high", "kgbuild:LOINC%3A2345-7%3Ahigh", LAB),
    "LOINC:2160-0": ("Creatinine", "LOINC:2160-0", LAB),
    "SNOMED:44054006": ("Type 2 diabetes (disorder)", "SNOMEDCT:44054006", "Disease"),
    "SNOMED:80146002": ("Appendectomy", "SNOMEDCT:80146002", "NamedThing"),
    "OMOP:2000000001": ("A site's concept", "kgbuild:OMOP%3A2000000001", "NamedThing"),
    "Other lab:a b": ('"tab\there|and\r\nthere\u2028', "kgbuild:Other%20lab%3Aa%20b", LAB),
    "X:\t|/": ("=1+1", "kgbuild:X%3A%09%7C%2F", "NamedThing"),
    "250.20": ('5" of NA\\', "kgbuild:250.20", "NamedThing"),
}
OWN_COLUMNS = {
    *("code", "patients", "events", "exact", "pmi_empirical", "std_error", "log10_p", "cosine", "count", "evidence"),
    *("expected", "partial_correlation", "direct", "subject_first", "order_q_value", "ordered_patients", "median_days"),
}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return files_of(tmp_path_factory.mktemp("biolink"), "biolink-model==4.4.6") / "biolink_model"


@pytest.fixture(scope="module")
def model(package):
    return yaml.load((package / "schema/biolink_model.yaml").read_bytes(), yaml.CSafeLoader)


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    nodes, edges = random_graph({code: CODES[code][0] for code in sorted(CODES)}, seed=0)
    edges[0] |= {"pmi": -1.5, "z_score": -4.0, "pmi_empirical": -math.inf}
    edges[1] |= dict.fromkeys(field.name for field in OPTIONAL_EDGE_FIELDS)
    return Graph(write_graph(tmp_path_factory.mktemp("kgx") / "graph", nodes, edges, patients=500))


@pytest.fixture(scope="module")
def out(graph):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(write_export, "EDGE_BATCH", 50)
        return export(graph, format="kgx")


def rows(file, quoting=csv.QUOTE_NONE):
    """The filled fields. KGX reads with these options."""
    table = pd.read_csv(file, sep="\t", dtype=str, keep_default_na=False, quoting=quoting, lineterminator="\n")
    return [{key: text for key, text in row.items() if text} for row in table.to_dict("records")]


def lineage(elements, name):
    return [name, *lineage(elements, elements[name]["is_a"])] if "is_a" in elements[name] else [name]


def element(curie):
    return re.sub("(?<=[a-z])(?=[A-Z])|_", " ", curie.removeprefix("biolink:")).lower()


def test_nodes_have_standard_identifiers_and_categories(out):
    found = {row["id"]: row["category"] for row in rows(out / "nodes.tsv")}
    assert {id: f"biolink:{kind}" for _, id, kind in CODES.values()}.items() <= found.items()
    assert (found["PheCode:250"], found["ATC:C"]) == (f"biolink:{DIAGNOSIS}", "biolink:Drug")


def test_nodes_fit_the_model(out, model, package):
    known = json.loads((package / "prefixmaps/biolink_model_prefix_map.json").read_text())
    nodes = rows(out / "nodes.tsv")
    assert len({node["id"] for node in nodes}) == len(nodes)
    assert {node["id"].split(":")[0] for node in nodes} - set(known) == {"PheCode", "CCS", "ATC", "ICD10CM", "kgbuild"}
    for node in nodes:
        assert CURIE.fullmatch(node["id"])
        kind = model["classes"][element(node["category"])]
        above = lineage(model["classes"], element(node["category"]))
        assert "named thing" in above
        assert not {"mixin", "abstract", "deprecated"} & set(kind)
        slots = {slot for name in above for slot in model["classes"][name].get("slots", ())}
        assert {element(key) for key in node.keys() - OWN_COLUMNS} <= slots
        if (prefix := node["id"].split(":")[0]) in known and "id_prefixes" in kind:
            assert prefix in kind["id_prefixes"]


def test_edges_fit_the_model(out, model):
    slots, ids = model["slots"], {node["id"] for node in rows(out / "nodes.tsv")}
    edges = rows(out / "edges.tsv")
    assert not {element(key) for key in OWN_COLUMNS} & set(slots)
    assert len({edge["id"] for edge in edges}) == len(edges)
    for edge in edges:
        assert {edge["subject"], edge["object"]} <= ids
        predicate = slots[element(edge["predicate"])]
        assert "related to" in lineage(slots, element(edge["predicate"]))
        assert predicate["annotations"]["canonical_predicate"]
        if "z_score" in edge:
            assert "associated with" in lineage(slots, element(edge["predicate"]))
            assert predicate["symmetric"]
        assert edge["primary_knowledge_source"] == "infores:kgbuild"
        assert {"knowledge_level", "agent_type"} <= set(edge)
        for key in edge.keys() - OWN_COLUMNS - {"id", "category"}:
            assert "association slot" in lineage(slots, element(key))
            slot = slots[element(key)]
            assert "deprecated" not in slot
            if enum := model["enums"].get(slot.get("range")):
                assert edge[key] in enum["permissible_values"]
            {"integer": int, "float": float}.get(slot.get("range"), str)(edge[key])


def test_edges_say_exactly_what_the_graph_does(graph, out):
    edges = {(row["subject"], row["predicate"][8:], row["object"]): row for row in rows(out / "edges.tsv")}
    patients = dict(zip(graph.nodes["code"], graph.nodes["patients"], strict=True))
    for edge in graph.edges.itertuples():
        sign = "negatively" if edge.z_score < 0 else "positively"
        row = edges.pop((CODES[edge.source][1], f"{sign}_correlated_with", CODES[edge.target][1]))
        numbers = {
            "ln_ratio": edge.pmi,
            "z_score": edge.z_score,
            "p_value": edge.p_value,
            "adjusted_p_value": edge.q_value,
            "concept_pair_count": edge.patients,
            "concept_count_subject": patients[edge.source],
            "concept_count_object": patients[edge.target],
            "total_sample_size": 500,
            "pmi_empirical": edge.pmi_empirical,
        }
        filled = {key: value for key, value in numbers.items() if pd.notna(value) and math.isfinite(value)}
        assert {key: float(row[key]) for key in numbers if key in row} == filled
        assert (row["knowledge_level"] == "prediction") == (str(edge.evidence) == "inferred")
    for order in graph.precedes.itertuples():
        row = edges.pop((CODES[order.source][1], "precedes", CODES[order.target][1]))
        assert (float(row["subject_first"]), int(row["ordered_patients"])) == (order.share, order.patients)
    assert {predicate for _, predicate, _ in edges} == {"subclass_of"}
    assert ("PheCode:250.2", "subclass_of", "PheCode:250") in edges
    assert ("kgbuild:LOINC%3A2345-7%3Ahigh", "subclass_of", "LOINC:2345-7") in edges


def test_awkward_text_stays_text_in_one_field(out):
    nodes = rows(out / "nodes.tsv")
    assert nodes == rows(out / "nodes.tsv", csv.QUOTE_MINIMAL)
    text = (out / "nodes.tsv").read_text(encoding="utf-8")
    assert [line.count("\t") for line in text.splitlines()] == [7] * (len(nodes) + 1)
    assert not re.search(r"\||\t=", text)
    true = [json.loads(node["exact"]) if "exact" in node else node for node in nodes]
    assert {code: name for code, (name, *_) in CODES.items()}.items() <= {n["code"]: n["name"] for n in true}.items()
    assert sum("exact" in node for node in nodes) == 2


@given(st.lists(st.tuples(st.sampled_from(["", "RXNORM:", "RxCUI:", "ICD9CM:", "a:"]), st.text("025.%: /é"))))
def test_every_code_gets_a_curie_of_its_own(parts):
    codes = sorted({prefix + text for prefix, text in parts} - {""})
    ids = identifiers(codes, "site")
    assert len(set(ids)) == len(codes)
    for code, id in zip(codes, ids, strict=True):
        assert CURIE.fullmatch(id)
        assert unquote(id) == f"site:{code}" or category(code, None) != "biolink:NamedThing"


def test_a_source_and_classes_of_ones_own(graph, user):
    user.saves("atc.csv", "ingredient_rxcui,atc_class\n6809,A10BA\n")
    options = ("export", graph.path, "--out", "out", "--map", "atc.csv", "--top-k", 1, "--knowledge-source")
    assert user.advises("are only for KGX. Add --format kgx", *options, "infores:st-mary").failed
    assert "like infores:my-hospital" in user.tries(*options, "St Mary", "--format", "kgx").told
    assert "The column `exact` has the true text" in user.runs(*options, "infores:st-mary", "--format", "kgx").told
    edges = rows("out/edges.tsv")
    assert {edge["primary_knowledge_source"] for edge in edges} == {"infores:st-mary"}
    assert ("RXCUI:6809", "ATC:A10BA") in {(edge["subject"], edge["object"]) for edge in edges}
    assert sum("z_score" in edge for edge in edges) <= len(CODES)
    assert "st-mary:250.20" in {node["id"] for node in rows("out/nodes.tsv")}


def test_graphs_of_the_first_release_and_without_edges(tmp_path):
    edges = rows(export(OLD_GRAPH, tmp_path / "old", format="kgx") / "edges.tsv")
    assert sum("z_score" in edge for edge in edges) == len(Graph(OLD_GRAPH).edges)
    nodes, _ = random_graph({"a": None, "b": ""}, seed=0)
    out = export(write_graph(tmp_path / "bare", nodes, []), format="kgx")
    assert [node["id"] for node in rows(out / "nodes.tsv")] == ["kgbuild:a", "kgbuild:b"]
    assert rows(out / "edges.tsv") == []
