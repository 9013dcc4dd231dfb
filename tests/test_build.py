"""`build`, `count` and `infer` as users meet them."""

import hashlib
import random
import resource
import subprocess
import sys

import pandas as pd
import pytest

import kgbuild
from kgbuild.graph.graph_format import REPORT_SIGNATURE
from tests.samples import grouped_rows, write_rows


@pytest.fixture
def events(tmp_path):
    return write_rows(tmp_path / "events.csv", grouped_rows())


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_edges_are_the_related_pairs(events, tmp_path):
    graph = kgbuild.build(events, tmp_path / "g")
    codes = graph.nodes["code"].tolist()
    related = [[one, other] for one in codes for other in codes if one < other and one[2] == other[2]]
    assert graph.edges[["source", "target"]].to_numpy().tolist() == related
    assert graph.manifest["inputs"][0]["sha256"] == hashlib.sha256(events.read_bytes()).hexdigest()


def test_the_same_records_give_the_same_graph_by_any_route(events, tmp_path, cli):
    rows = grouped_rows() + grouped_rows()[:50]
    random.Random(0).shuffle(rows)
    parts = write_rows(tmp_path / "a.csv", rows[:999]), tmp_path / "b.parquet"
    pd.DataFrame(rows[999:], columns=["patient", "day", "code"]).to_parquet(parts[1])
    assert cli("count", *parts, "--out", tmp_path / "c").returncode == 0
    result = cli("infer", tmp_path / "c", "--out", tmp_path / "stepwise")
    assert "12 nodes and 18 edges" in result.stdout
    direct = kgbuild.build(events, tmp_path / "direct")
    for name in ("nodes.parquet", "edges.parquet"):
        assert (tmp_path / "stepwise" / name).read_bytes() == (direct.path / name).read_bytes()


def test_nodes_get_their_domains_and_names(tmp_path):
    codes = ["CCS:1", "LOINC:2-3", "Other lab:x", "PheCode:008", "RXNORM:5", "ShortName:NA", "icd:1", "Ünknown"]
    rows = [(patient, 0, code) for patient in range(10) for code in codes] + [(n, 999, "lonely") for n in range(10)]
    dictionary = write_rows(tmp_path / "d.csv", [("phecode:8", "=Gut, 'bad'")], ("code", "name"))
    graph = kgbuild.build(write_rows(tmp_path / "e.csv", rows), tmp_path / "g", dictionary=dictionary)
    assert graph.nodes["domain"].tolist() == ["CCS", "Lab", "Lab", "PheCode", "RxNorm", "Lab", "Other", "Other"]
    assert graph.nodes["name"].tolist() == [*codes[:3], "=Gut, 'bad'", *codes[4:]]
    assert any("such as lonely" in warning for warning in graph.manifest["warnings"])


def test_no_edges_is_a_result(tmp_path, cli):
    events = write_rows(tmp_path / "e.csv", grouped_rows(groups=1, size=12))
    result = cli("build", events, "--out", tmp_path / "g")
    assert result.returncode == 0
    assert "no edges" in result.stderr
    assert "valid result" in result.stderr
    graph = kgbuild.Graph(tmp_path / "g")
    assert graph.edges.shape == (0, 18)
    assert len(graph.nodes) == 12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: no such file"),
        (["empty.csv"], "empty.csv is empty"),
        (["nameless.csv"], "nameless.csv has no `code` column"),
        (["undated.csv"], "undated.csv, line 2: cannot read 'soon'"),
        (["events.csv", "--rank", "13"], "--rank 13 is above the number of codes, 12"),
        (["events.csv", "--rank", "few"], "--rank must be auto or a whole number"),
        (["events.csv", "--fdr", "5"], "--fdr must be a number above 0 and below 1"),
        (["events.csv", "--date-format", "%Y-%M-%d"], "--date-format must be a format with the year, month and day"),
        (["events.csv", "--positive-pmi"], "Add --method knit"),
        (["events.csv", "--decoys", "13"], "--decoys 13 is above the number of codes"),
        (["events.csv", "--min-patients", "9999"], "A graph needs two codes"),
        (["events.csv", "--folds", "1", "--variance", "patient"], "needs counts in several folds"),
        (["events.csv", "--dictionary", "events.csv"], "events.csv has no `name`"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(events, tmp_path, cli, arguments, message):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "nameless.csv").write_text("patient,date\n")
    (tmp_path / "undated.csv").write_text("patient,date,code\n1,soon,a\n")
    kgbuild.build(events, tmp_path / "g")
    before = contents(tmp_path), sorted(tmp_path.iterdir())
    result = cli("build", *arguments, "--out", "g", cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("Error:")) == (1, "", 1)
    assert message in result.stderr
    assert (contents(tmp_path), sorted(tmp_path.iterdir())) == before


def test_a_failed_write_leaves_the_old_graph(events, tmp_path):
    kgbuild.build(events, tmp_path / "g")
    before = contents(tmp_path)
    result = subprocess.run(
        [sys.executable, "-m", "kgbuild", "build", events, "--out", tmp_path / "g"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert result.stderr.splitlines()[-1].startswith("Error: Cannot write")
    assert contents(tmp_path) == before


def test_only_a_graph_is_replaced_and_the_users_files_in_it_stay(events, tmp_path):
    counts = kgbuild.count(events, tmp_path / "c")
    for out in (tmp_path, counts.path, events):
        with pytest.raises(kgbuild.InputError, match="Choose another --out"):
            kgbuild.infer(counts, out)
    kgbuild.infer(counts, tmp_path / "g")
    (tmp_path / "g/notes.txt").write_text("mine")
    (tmp_path / "g/pairs/known.csv").write_text("mine too")
    (tmp_path / "g/report.html").write_bytes(REPORT_SIGNATURE)
    (tmp_path / "g").chmod(0o700)
    assert kgbuild.infer(counts, tmp_path / "g", rank=1).manifest["rank"] == 1
    assert (tmp_path / "g/notes.txt").read_text() == "mine"
    assert not (tmp_path / "g/report.html").exists()
    assert (tmp_path / "g/pairs/known.csv").read_text() == "mine too"
    assert (tmp_path / "g").stat().st_mode & 0o777 == 0o700
    (tmp_path / "g/report.html").write_text("my own")
    kgbuild.infer(counts, tmp_path / "g", method="knit")
    assert (tmp_path / "g/report.html").read_text() == "my own"
    assert not (tmp_path / "g/pairs/own_count.npy").exists()
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["c", "events.csv", "g"]
