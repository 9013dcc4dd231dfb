"""What goes into the report, and how the file is written."""

import shutil
from base64 import b64decode
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import kgbuild
from benchmarks.report import write_random_graph
from kgbuild.codes import domain_of
from kgbuild.reporting import code_map, neighbours, write_report
from kgbuild.reporting.overview import z_histograms
from tests.advice.user import advice
from tests.reporting.pages import build_clinic, neighbours_of, page_data


def unpacked(column):
    return np.frombuffer(b64decode(column["base64"]), column["type"].removesuffix("Array").lower())


def kept_pairs(graph, kept):
    codes = graph.nodes["code"].to_numpy()
    return list(zip(*(codes[unpacked(kept.columns[end])] for end in ("source", "target")), strict=True))


def test_a_small_graph_keeps_every_edge_strongest_first_whatever_its_sign(tmp_path):
    graph = build_clinic(tmp_path, method="knit", alternative="two-sided")
    kept = neighbours.page_edges(graph, neighbours.edge_ends(graph), np.empty((0, 2), int))
    expected = graph.edges.sort_values("z_score", key=abs, ascending=False, kind="stable")
    assert graph.edges["z_score"].min() < 0
    assert (kept.limit, kept.degrees) == (None, [len(neighbours_of(graph, code)) for code in graph.nodes["code"]])
    assert kept_pairs(graph, kept) == list(zip(expected["source"], expected["target"], strict=True))
    for name in ("pmi", "z_score", "log10_p", "count"):
        np.testing.assert_allclose(unpacked(kept.columns[name]), expected[name], rtol=1e-6)


def test_a_large_graph_keeps_marked_edges_and_the_strongest_of_each_code_in_each_domain(tmp_path, monkeypatch):
    graph = kgbuild.Graph(write_random_graph(tmp_path / "graph", codes=40, edges=600))
    monkeypatch.setattr(neighbours, "MOST_EDGES", 350)
    ends, weakest = neighbours.edge_ends(graph), graph.edges.query("evidence == 'inferred'").nsmallest(5, "z_score")
    kept = neighbours.page_edges(graph, ends, ends[weakest.index, ::-1])
    lists = [neighbours_of(graph, code) for code in graph.nodes["code"]]

    def strongest(limit):
        edges = pd.concat([weakest, *(each.groupby(each["other"].map(domain_of)).head(limit) for each in lists)])
        return set(zip(edges["source"], edges["target"], strict=True))

    pairs = kept_pairs(graph, kept)
    assert sorted(pairs) == sorted(strongest(kept.limit))
    assert len(pairs) <= 350 < len(strongest(kept.limit + 1))
    shares = {(source, target): share for source, target, share in graph.precedes[["source", "target", "share"]].values}
    ordered = dict(zip((pairs[row] for row in unpacked(kept.order["row"])), unpacked(kept.order["share"]), strict=True))
    assert ordered == pytest.approx({pair: shares[pair] for pair in pairs if pair in shares})
    assert 0 < len(ordered) < len(shares)


def test_edges_are_counted_by_domain_pair(clinic, clinic_report):
    domain = dict(zip(clinic.nodes["code"], clinic.nodes["domain"], strict=True))
    expected = Counter(frozenset(map(domain.get, pair)) for pair in clinic.edges[["source", "target"]].to_numpy())
    rows = page_data(clinic_report)["domainPairs"]
    assert Counter({frozenset(row["domains"]): row["edges"] for row in rows}) == expected
    assert sum(row["pairs"] for row in rows) == clinic.manifest["pairs_tested"]


def test_without_decoys_the_histogram_holds_every_pair(tmp_path):
    graph = build_clinic(tmp_path)
    z = np.load(graph.path / "pairs/pmi.npy") / np.load(graph.path / "pairs/std_error.npy")
    assert (len(z), (z >= graph.edges["z_score"].min() - 1e-3).sum()) == (66, len(graph.edges))
    histograms = z_histograms(graph)
    assert histograms["real"] == np.histogram(z.clip(-10, 10), histograms["bounds"])[0].tolist()
    assert histograms["decoy"] is None
    assert sum(histograms["null"]) == pytest.approx(1)


def test_the_area_under_each_roc_curve_is_the_tables_auc(clinic, known_pairs, clinic_report):
    roc = page_data(clinic_report)["roc"]
    areas = {
        (relation, category, score): np.trapezoid(curve, roc["rates"])
        for relation, categories in roc["relations"].items()
        for category, curves in categories
        for score, curve in zip(roc["scores"], curves, strict=True)
    }
    table = kgbuild.validate(clinic, known_pairs).table.set_index(["relation", "category", "score"])
    assert areas == pytest.approx(table["auc"].to_dict(), abs=0.005)


def test_the_map_keeps_groups_together_and_leaves_out_rare_codes_and_empty_embeddings(monkeypatch):
    monkeypatch.setattr(code_map, "MOST_POINTS", 60)
    group = np.arange(63) % 3
    embeddings = np.eye(3)[group] + np.random.default_rng(0).normal(scale=0.05, size=(63, 3))
    embeddings[-1] = 0
    positions = code_map.map_positions(pd.DataFrame({"embedding": list(embeddings), "events": range(63)}), seed=0)
    assert [place for place, position in enumerate(positions) if position is None] == [0, 1, 62]
    points = np.array(positions[2:-1])
    nearest = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1)[:, 1]
    assert (group[2:-1][nearest] == group[2:-1]).all()


def test_ten_thousand_codes_stay_under_25_mb(tmp_path, monkeypatch):
    # More edges add no bytes: these already fill all that the page may hold.
    graph = write_random_graph(tmp_path / "graph", codes=10_000, edges=600_000)
    monkeypatch.setattr(write_report, "map_positions", lambda nodes, seed: [[-123.456, -123.456]] * len(nodes))
    report = kgbuild.report(graph)
    assert 0.9 < len(unpacked(page_data(report)["edges"]["columns"]["source"])) / neighbours.MOST_EDGES <= 1
    assert report.stat().st_size < 25e6
    shutil.rmtree(graph)


def test_each_library_comes_with_its_licence_notice(clinic_report):
    text = clinic_report.read_text("utf-8")
    assert "vis.js may be distributed under either license" in text
    assert "Plotly, Inc.\n* All rights reserved.\n* Licensed under the MIT license" in text


def test_the_command_replaces_an_earlier_report_with_the_same_bytes(cli, clinic, known_pairs, clinic_report):
    before = clinic_report.read_bytes()
    result = cli("report", clinic.path, "--pairs", known_pairs, "--title", "<b>A & E</b>")
    assert result.stdout.startswith(f"Wrote {clinic.path / 'report.html'} (")
    assert clinic_report.read_bytes() == before
    assert str(clinic.path.parent).encode() not in before


@pytest.mark.parametrize("text", ["", "<!doctype html><title>My kgbuild report</title>"])
def test_another_file_is_never_replaced(clinic, tmp_path, text):
    (out := tmp_path / "notes.html").write_text(text)
    with pytest.raises(kgbuild.InputError, match=advice("is not a kgbuild report. Give --out another name")):
        kgbuild.report(clinic, out)
    assert out.read_text() == text
    assert list(tmp_path.iterdir()) == [out]
    if text:
        out = tmp_path / "other.html"
    else:
        out.unlink()
    assert page_data(kgbuild.report(clinic, out))["codes"]["code"] == clinic.nodes["code"].tolist()


def test_a_failure_leaves_the_earlier_report(clinic, clinic_report, tmp_path):
    out = shutil.copy(clinic_report, tmp_path / "report.html")
    damaged = shutil.copytree(clinic.path, tmp_path / "damaged")
    (damaged / "edges.parquet").write_text("cut short")
    with pytest.raises(kgbuild.InputError, match=r"edges\.parquet is missing or damaged"):
        kgbuild.report(damaged, out)
    assert out.read_bytes() == clinic_report.read_bytes()
    assert set(tmp_path.iterdir()) == {out, damaged}


def test_bad_arguments_get_one_clear_error(clinic, tmp_path):
    for options, message in [
        ({"graph": tmp_path}, "is not a graph folder"),
        ({"out": tmp_path}, "is not a kgbuild report"),
        ({"out": clinic.path / "manifest.json" / "report.html"}, "Cannot write"),
        ({"pairs": tmp_path / "absent.csv"}, "absent.csv"),
        ({"seed": -1}, "--seed must be"),
    ]:
        with pytest.raises(kgbuild.InputError, match=message):
            kgbuild.report(**{"graph": clinic} | options)
