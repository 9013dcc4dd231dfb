"""What the messages about output folders and files say to do, done."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import kgbuild
from kgbuild.cli.main import _fault
from kgbuild.graph.graph_format import GRAPH_FOLDER
from kgbuild.support import bounded_json
from tests.advice.user import advice
from tests.counting.test_guards import file_size_limit
from tests.database.graphs import OLD_GRAPH


@pytest.fixture
def graph(user):
    return shutil.copytree(OLD_GRAPH, Path("graph"))


def exported_edges(user, out):
    user.runs("export", "graph", "--out", out)
    return len(pd.read_csv(Path(out, "edges.csv")))


def test_places_that_cannot_be_written(user, graph):
    user.saves("mine/notes.txt", "mine")
    Path("loop").symlink_to("loop")
    for said, out in [
        (advice("the working directory. Give --out a folder of its own"), "."),
        (advice("folder that this kgbuild can replace. Choose another --out"), "mine"),
        (advice("is a link that leads back to itself"), "loop"),
        (advice("Choose a place that you can write to and that has room"), "mine/notes.txt/out"),
    ]:
        assert said.search(user.tries("export", graph, "--out", out).told)
    with file_size_limit(100), pytest.raises(kgbuild.InputError, match=advice("Nothing was changed. Make room")):
        kgbuild.export(graph, "out")
    assert exported_edges(user, "out") == 18
    shutil.rmtree("mine")
    assert exported_edges(user, "mine") == 18


def test_a_folder_that_is_no_graph(user, graph):
    assert user.advises(
        "Give a folder that `...` wrote", "export", OLD_GRAPH.with_name("counts"), "--out", "out"
    ).failed
    assert exported_edges(user, "out") == 18


@pytest.mark.parametrize(
    ("addition", "why"),
    [
        ("[" * 100_000 + "]" * 100_000, "nested over 64 levels deep"),
        ('{"a":' * 64 + "1" + "}" * 64, "nested over 64 levels deep"),
        ('"' + "a" * (1 << 20) + '"', "over 1 MB"),
        ("[" + "0," * 200_000 + "0]", "over 150,000 values"),
    ],
    ids=lambda value: value[:20],
)
def test_a_manifest_past_a_limit(user, graph, monkeypatch, addition, why):
    monkeypatch.setattr(bounded_json, "_MOST_BYTES", 1 << 20)
    monkeypatch.setattr(bounded_json, "_MOST_VALUES", 150_000)
    manifest = graph / "manifest.json"
    manifest.write_text(manifest.read_text().replace("{", f'{{"more": {addition},', 1))
    assert why in user.advises("Copy the folder again, or remake it with", "export", graph).told
    shutil.copytree(OLD_GRAPH, graph, dirs_exist_ok=True)
    assert exported_edges(user, "out") == 18


def test_a_folder_from_a_later_kgbuild(graph):
    later = replace(GRAPH_FOLDER, format_version=GRAPH_FOLDER.format_version + 1)
    later.write_manifest(graph, {})
    with pytest.raises(kgbuild.InputError, match=advice("this kgbuild reads up to version ... Upgrade kgbuild")):
        kgbuild.Graph(graph)
    assert later.read_manifest(graph) == json.loads((graph / "manifest.json").read_text())


def test_a_graph_without_embeddings(user):
    counts = OLD_GRAPH.with_name("counts")
    nodes = kgbuild.Graph(shutil.copytree(OLD_GRAPH, Path("graph"))).nodes
    nodes.assign(embedding=[[0.0]] * len(nodes)).to_parquet("graph/nodes.parquet")
    assert user.advises("as its rank is 0. Build it with --rank N", "export", "graph", "--format", "word2vec").failed
    user.runs("infer", counts, "--out", "graph", "--rank", 3)
    user.runs("export", "graph", "--format", "word2vec")
    assert Path("graph-word2vec/embeddings.txt").read_text().startswith(f"{len(nodes)} 3\n")


def test_the_message_of_an_unforeseen_error(monkeypatch):
    error = ValueError("a row of the records")
    assert advice("Set KGBUILD_DEBUG=1 to see its message").search(_fault(error))
    assert "a row" not in _fault(error)
    monkeypatch.setenv("KGBUILD_DEBUG", "1")
    assert _fault(error).endswith("ValueError: a row of the records")
