import csv
import json
import math
import re
import shutil
from urllib.parse import unquote

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild.database.server import java_process
from kgbuild.database.server.jars import class_path, read_pins
from kgbuild.database.server.releases import LTS, asked_release
from kgbuild.errors import InputError
from kgbuild.exporting import export, write_export
from kgbuild.exporting.top_k import strongest_rows, take_rows
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import EDGE_SCHEMA, EVIDENCE, OPTIONAL_EDGE_FIELDS
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, AWKWARD_NAME, NAMES, numbered, random_graph, write_graph

ODD = {
    "Other lab:a b": 'tab\there & "there"\r\n<![CDATA[',
    "Other lab:a_b": "=cmd|' /C calc'!A0",
    "Other lab:a%20b": "ends in a backslash\\",
    "X:<\"'\t\n\u00a0&>": "\U0001f9ea",
}


@pytest.fixture
def graph(tmp_path, monkeypatch):
    monkeypatch.setattr(write_export, "EDGE_BATCH", 7)
    nodes, edges = random_graph(dict(sorted((NAMES | ODD).items())), seed=0)
    nodes[0]["embedding"] = [0.0, 0.0, 0.0]
    edges[0] |= {"pmi_empirical": -math.inf, "p_value": 5e-324, "count": 2**53 + 1}
    edges[1] |= dict.fromkeys(field.name for field in OPTIONAL_EDGE_FIELDS)
    return Graph(write_graph(tmp_path / "graph", nodes, edges))


def read_csv(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def finite_edges(graph):
    return [
        {key: value for key, value in edge.items() if pd.notna(value) and value != -math.inf}
        for edge in graph.edges.to_dict("records")
    ]


def test_csv_is_exact(graph):
    out = export(graph, exact_text=True)
    assert out == graph.path.with_name("graph-csv")
    readers = {"patients": int, "events": int, "embedding": json.loads}
    nodes = [{key: readers.get(key, str)(text) for key, text in row.items()} for row in read_csv(out / "nodes.csv")]
    assert nodes == graph.nodes.assign(embedding=graph.nodes["embedding"].map(list)).to_dict("records")
    readers = {"source": str, "target": str, "count": int, "evidence": str, "patients": int, "direct": json.loads}
    edges = read_csv(out / "edges.csv")
    assert [{k: readers.get(k, float)(text) for k, text in row.items() if text} for row in edges] == finite_edges(graph)
    precedes = [{k: readers.get(k, float)(text) for k, text in row.items()} for row in read_csv(out / "precedes.csv")]
    assert precedes == graph.precedes.to_dict("records") != []
    assert json.loads((out / "manifest.json").read_bytes())["graph"] == graph.manifest


def test_networkx_reads_the_graphml(graph, caplog):
    read = nx.read_graphml(export(graph, format="graphml") / "graph.graphml")
    assert not read.is_directed()
    assert read.nodes["CCS:47"]["name"] == AWKWARD_NAME.replace("\x1b", "\\x1b")
    assert "CCS:47" in caplog.text
    nodes = [{"code": code, **data, **json.loads(data.get("exact", "{}"))} for code, data in read.nodes(data=True)]
    assert [node["code"] for node in nodes if node.pop("exact", None)] == ["CCS:47"]
    assert nodes == graph.nodes.drop(columns="embedding").to_dict("records")
    edges = [{"source": source, "target": target, **data} for source, target, data in read.edges(data=True)]
    assert edges == finite_edges(graph)
    assert {type(edge["direct"]) for edge in edges if "direct" in edge} == {bool}
    order = nx.read_graphml(graph.path.with_name("graph-graphml") / "precedes.graphml")
    assert order.is_directed()
    arrows = [{"source": source, "target": target, **data} for source, target, data in order.edges(data=True)]
    assert arrows == graph.precedes.to_dict("records")
    ids = re.findall('<key id="(.*?)"', (graph.path.with_name("graph-graphml") / "graph.graphml").read_text("utf-8"))
    assert len(set(ids)) == len(ids)


def test_graphml_never_merges_two_codes(tmp_path):
    folder = write_graph(tmp_path / "graph", *random_graph({"a\x01": "one", "a\\x01": "two"}, seed=0))
    with pytest.raises(InputError, match=advice("which GraphML cannot hold. Export CSV instead")):
        export(folder, format="graphml")
    assert list(tmp_path.iterdir()) == [folder]
    assert [row["code"] for row in read_csv(export(folder) / "nodes.csv")] == ["a\x01", "a\\x01"]


def test_word2vec_has_one_word_and_the_exact_vector_on_each_line(graph, caplog):
    out = export(graph, format="word2vec", exact_text=True)
    header, *lines = (line.split() for line in (out / "embeddings.txt").read_text(encoding="utf-8").splitlines())
    nodes = graph.nodes[1:]
    assert header == [str(len(nodes)), "3"]
    assert "Left out 1 code" in caplog.text
    assert [unquote(word) for word, *_ in lines] == nodes["code"].tolist()
    assert [list(map(float, numbers)) for _, *numbers in lines] == nodes["embedding"].map(list).tolist()
    words = {row["word"]: row["name"] for row in read_csv(out / "words.csv")}
    assert words == dict(zip((word for word, *_ in lines), nodes["name"], strict=True))
    assert ALZHEIMERS in words


def test_a_graph_of_rank_zero_without_edges(tmp_path):
    folder = write_graph(tmp_path / "graph", [node | {"embedding": []} for node in numbered(3)[0]], [])
    assert read_csv(export(folder, top_k=1) / "edges.csv") == []
    assert len(nx.read_graphml(export(folder, format="graphml") / "graph.graphml")) == 3
    assert "VECTOR" not in (export(folder, format="neo4j") / "schema.cypher").read_text()
    with pytest.raises(InputError, match="rank is 0"):
        export(folder, format="word2vec")


@given(
    st.lists(st.sampled_from([None, -2.0, 1.0, 2.0, 3.0]), min_size=21, max_size=21),
    st.lists(st.sampled_from([None, *EVIDENCE]), min_size=21, max_size=21),
    st.integers(1, 7),
    st.integers(1, 22),
)
def test_top_k_keeps_the_strongest_edges_of_either_end(scores, kinds, top_k, batch):
    nodes, every_pair = numbered(7)
    drawn = zip(every_pair, scores, kinds, strict=True)
    edges = [edge | {"z_score": score, "evidence": kind} for edge, score, kind in drawn if score is not None]
    expected = set()
    for code in (node["code"] for node in nodes):
        own = [edge for edge in edges if code in (edge["source"], edge["target"])]
        own.sort(key=lambda edge: (edge["evidence"] != "observed" or edge["z_score"] < 0, -edge["z_score"]))
        expected |= {(edge["source"], edge["target"]) for edge in own[:top_k]}
    batches = pa.Table.from_pylist(edges, EDGE_SCHEMA).to_batches(batch)
    rows = strongest_rows(batches, pa.array([node["code"] for node in nodes]), top_k)
    kept = [edge for some in take_rows(batches, rows) for edge in some.to_pylist()]
    assert kept == [edge for edge in edges if (edge["source"], edge["target"]) in expected]


def test_a_thinned_graph_stays_marked(graph):
    thinned = Graph(export(export(graph, format="parquet", top_k=3), format="parquet", top_k=2))
    again = Graph(export(thinned, format="parquet", top_k=5)).manifest
    assert (again["top_k"], again["edges_before_top_k"]) == (2, len(graph.edges))
    assert again["edges"] == len(thinned.edges) < len(graph.edges)
    pairs = set(map(frozenset, thinned.edges[["source", "target"]].to_numpy()))
    kept = [row for row in graph.precedes.to_dict("records") if {row["source"], row["target"]} in pairs]
    assert thinned.precedes.to_dict("records") == kept
    assert 0 < again["precedes"] == len(kept) < len(graph.precedes)
    assert again["evidence"] == {kind: (thinned.edges["evidence"] == kind).sum() for kind in EVIDENCE}
    assert again["direct_edges"] == thinned.edges["direct"].sum()
    pd.testing.assert_frame_equal(thinned.nodes, graph.nodes)
    assert "top_k" not in Graph(export(graph, format="parquet", top_k=99)).manifest


@pytest.mark.neo4j
def test_neo4j_admin_imports_the_files(graph, tmp_path):
    out = export(graph, format="neo4j", top_k=2)
    thinned = Graph(export(graph, format="parquet", top_k=2))
    kept = len(thinned.edges) + len(thinned.precedes)
    (out / "conf").mkdir()
    (out / "conf/neo4j.conf").write_text("db.tx_log.preallocate=false\n")
    words = ("database", "import", "full", "neo4j", "@import.args", "--max-off-heap-memory=100M")
    succeeded = java_process.run_admin(class_path(read_pins(asked_release() or LTS)), out, tmp_path / "said", *words)
    said = (tmp_path / "said").read_text()
    assert succeeded, said
    assert re.search(rf"Imported:\s+{len(graph.nodes) + 1} nodes\s+{kept} relationships", said), said


@pytest.mark.parametrize("format", ["csv", "neo4j", "graphml", "word2vec", "parquet", "kgx"])
def test_only_an_earlier_export_is_replaced(graph, tmp_path, format):
    out = export(graph, tmp_path / "out", format=format)
    (out / "notes.txt").write_text("mine")
    files = sorted(out.iterdir())
    export(graph, out, format=format)
    assert sorted(out.iterdir()) == files

    other = export(graph, tmp_path / "other", format="graphml" if format == "csv" else "csv")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/nodes.csv").write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    for taken in (graph.path, other, tmp_path / "mine", out / "notes.txt"):
        with pytest.raises(InputError, match="Choose another --out"):
            export(graph, taken, format=format)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before


def test_a_failed_export_leaves_the_earlier_one(graph, tmp_path, monkeypatch):
    out = export(graph)
    before = (out / "edges.csv").read_bytes()

    def rebuild_meanwhile(*arguments):
        yield from take_rows(*arguments)
        write_graph(graph.path, *numbered(3))

    monkeypatch.setattr(write_export, "take_rows", rebuild_meanwhile)
    with pytest.raises(InputError, match=advice("rebuilt during the export. Export it again")):
        export(graph, top_k=1)
    again = export(graph.path, tmp_path / "again")
    assert [row["code"] for row in read_csv(again / "nodes.csv")] == [node["code"] for node in numbered(3)[0]]
    shutil.rmtree(again)
    shutil.copy(graph.path / "manifest.json", graph.path / "edges.parquet")
    with pytest.raises(InputError, match="damaged"):
        export(graph)
    assert (out / "edges.csv").read_bytes() == before
    assert sorted(tmp_path.iterdir()) == [graph.path, out]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "xml"}, "must be csv, neo4j"),
        ({"top_k": 0}, "whole number"),
        ({"top_k": 1.5}, "whole number"),
        ({"format": "word2vec", "top_k": 3}, "holds none"),
    ],
)
def test_bad_options(graph, options, message):
    with pytest.raises(InputError, match=message):
        export(graph, **options)


def test_the_command(graph, cli, tmp_path):
    done = cli("export", graph.path, "--format", "graphml", "--top-k", 1, "--out", "small", cwd=tmp_path)
    assert done.stdout == "Wrote small.\n"
    kept = nx.read_graphml(tmp_path / "small/graph.graphml").number_of_edges()
    assert f"Keeping {kept} of {len(graph.edges)} edges." in done.stderr
