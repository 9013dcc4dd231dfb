"""What the messages of `build`, `infer` and `pair` say to do, done. Most cures must give exactly the related pairs."""

import logging
import re
import shlex
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild.cli import main
from kgbuild.events.patient_ids import hash_patients
from kgbuild.graph import cost, graph_warnings, graph_writer
from kgbuild.inference import low_rank
from kgbuild.inference.calibrated import steps
from kgbuild.settings import InferSettings, machine_settings
from tests.advice.cohorts import GROUPED, RELATED, as_csv, edges, related_in, visits
from tests.advice.user import advice
from tests.samples import grouped_rows

BUILD = "build", "e.csv", "--out", "graph", "--folds", 16
RARE = [(f"p{patient}", 0, f"rare{code}") for code in range(40) for patient in range(code, 400, 40)]


@pytest.fixture(autouse=True)
def events(user):
    user.saves("e.csv", as_csv(GROUPED))


@pytest.mark.parametrize(
    ("message", "faulty", "cures"),
    [
        (advice("Give a lower one, or auto"), "--rank 13", ["--rank 3", "--rank auto"]),
        (advice("Raise --rank, or leave it out"), "--rank 1", ["--rank 3", ""]),
        (advice("Sharing fold counts (count --folds 100"), "--folds 1", ["--folds 100"]),
        (
            advice("a lower --fdr or a higher --min-patients"),
            "--folds 10 --decoys 1 --seed 40 --fdr 0.3",
            ["--folds 10 --decoys 1 --seed 40 --fdr 0.001"],
        ),
        (advice("is above the number of codes, ... Ask for fewer"), "--decoys 13", ["--decoys 2"]),
        (advice("pairs passes at --fdr"), "--fdr 1e-30", ["--fdr 0.05"]),
        (advice("Add --load, or leave --uri out"), "--uri bolt://example.invalid", [""]),
    ],
)
def test_each_cure_gives_the_related_pairs(user, message, faulty, cures):
    assert message.search(user.tries(*BUILD, *faulty.split()).told)
    for cure in cures:
        assert not message.search(user.runs(*BUILD, *cure.split()).told)
        assert edges() == RELATED


def test_too_few_patients_for_any_edge(user):
    user.saves("few.csv", as_csv(grouped_rows(12)))
    user.advises("more patients or broader codes give more", "build", "few.csv", *BUILD[2:], "--min-patients", 1)
    told = user.advises("The cohort is small", *BUILD).told
    assert edges() == RELATED
    user.runs(*BUILD, *re.search(r"`kgbuild build (.*?)`", told)[1].split())
    check = kgbuild.Graph("graph").manifest["decoys"]
    assert (check["decoys"], check["decoy_edges"]) == (12, 0)


def test_decoys_that_are_too_rare(user):
    strict = *BUILD, "--min-patients", 190
    user.advises("Lower those settings, or leave out --decoys", *strict, "--decoys", 4)
    user.runs(*strict, "--decoys", 4, "--min-patients", 10)
    assert (edges(), kgbuild.Graph("graph").manifest["decoys"]["decoys"]) == (RELATED, 4)
    user.runs(*strict)
    assert set() < edges() <= RELATED


def test_one_code_that_meets_only_itself(user):
    user.saves("e.csv", as_csv(visits(apart=1, aa=10) + visits(apart=40, ab=10)))
    user.advises("Count again with a wider --window", *BUILD)
    user.runs(*BUILD, "--window", 40)
    assert kgbuild.Graph("graph").score([("a", "b")])["count"].tolist() == [10]


def test_an_automatic_rank_at_its_limit(user, monkeypatch):
    for module in (low_rank, steps, graph_warnings):
        monkeypatch.setattr(module, "MAX_AUTOMATIC_RANK", 1)
    user.advises("--rank sets a higher one", *BUILD)
    assert "--rank" not in user.runs(*BUILD, "--rank", 3).told
    assert (kgbuild.Graph("graph").manifest["rank"], edges()) == (3, RELATED)


def test_sex_that_makes_the_edges(user):
    user.saves("e.csv", as_csv(grouped_rows(groups=2)))
    user.saves("who.csv", as_csv(((f"p{number}", "MF"[number % 2]) for number in range(400)), "patient,sex"))
    user.advises("an edge may reflect only sex or age. See --patients", *BUILD)
    assert len(edges()) > 10
    assert "Adjusted for sex" in user.runs(*BUILD, "--patients", "who.csv", "--adjust", "sex").printed
    assert edges() == set()


def test_edges_of_sites_that_the_held_out_patients_lack(user):
    """Within a site all codes are independent. Each small site has four favourites, and is in the earlier folds."""
    patients = np.arange(3_000)
    site = np.where(hash_patients(patients.astype(str).tolist()) % 20 < 10, patients % 12, -1)
    chance = np.where(site[:, None] < 0, 0.1, np.where(site[:, None] == np.arange(48) // 4, 0.6, 0.05))
    patient, code = np.nonzero(np.random.default_rng(0).random(chance.shape) < chance)
    user.saves("e.csv", as_csv((each, 0, f"X:{number}") for each, number in zip(patient, code, strict=True)))
    user.saves("who.csv", as_csv(((each, f"s{site[each]}") for each in patients), "patient,site"))
    user.advises("Use a lower --fdr, and adjust for what else", *BUILD, "--folds", 20)
    cure = "--fdr", 0.01, "--patients", "who.csv", "--adjust", "site"
    assert "In held-out patients" not in user.runs(*BUILD, "--folds", 20, *cure).told
    assert edges() == set()


@pytest.fixture(scope="module")
def small_groups(tmp_path_factory):
    """Twelve groups, small enough for the totals alone to show: their counts by number of folds, and their pairs."""
    folder, rows = tmp_path_factory.mktemp("groups"), grouped_rows(1_200, groups=12, size=3, length=20)
    events = pd.DataFrame(rows, columns=["patient", "day", "code"])
    return {folds: kgbuild.count(events, folder / str(folds), folds=folds) for folds in (1, 16)}, related_in(rows)


def test_the_patients_variance_without_folds(user, small_groups):
    counts, related = small_groups
    infer = "infer", "--out", "graph", "--variance"
    user.advises("Count again with --folds 100, or use --variance summary", *infer, "patient", counts[1].path)
    user.runs(*infer, "patient", counts[16].path)
    assert edges() == related
    user.runs(*infer, "summary", counts[1].path)
    assert set() < edges() <= related


@pytest.mark.parametrize("summed", [False, True])
def test_counts_that_do_not_say_their_events(user, small_groups, summed):
    counts, related = small_groups[0][1], small_groups[1]
    pd.DataFrame(counts.matrix().toarray(), *[counts.codes["code"]] * 2).to_csv("table.csv")
    infer = "infer", kgbuild.merge(["table.csv"], "sum").path if summed else "table.csv", "--out", "graph"
    user.advises("over its events), give --pairs-per-event", *infer)
    cautious = edges()
    number = counts.manifest["pairs"] / counts.codes["events"].sum()
    assert "--pairs-per-event" not in user.runs(*infer, "--pairs-per-event", number).told
    assert set() < cautious <= edges() <= related
    assert kgbuild.Graph("graph").manifest["settings"]["pairs_per_event"] == number
    of_the_table = kgbuild.infer("table.csv", "other", pairs_per_event=number)
    pd.testing.assert_frame_equal(kgbuild.Graph("graph").edges, of_the_table.edges)


@pytest.fixture
def infer(user):
    """The command for counts that have many rare codes. `fewer` has the same records without those."""
    user.saves("e.csv", as_csv(GROUPED + RARE))
    kgbuild.count("e.csv", "counts", folds=16)
    kgbuild.count("e.csv", "fewer", folds=16, min_patients=11)
    return "infer", "--out", "graph"


def test_a_graph_that_needs_more_memory(user, infer, monkeypatch):
    needed = cost.cost_of(kgbuild.Counts("counts"), InferSettings()).memory
    with monkeypatch.context() as small:
        small.setattr(machine_settings, "free_memory", lambda: needed - 1)
        told = user.advises("Use a machine with more free memory", *infer, "counts").told
        assert advice("count again with a higher --min-patients or --min-count").search(told)
        user.runs(*infer, "counts", *re.search("give (--variance summary),", told)[1].split())
        assert kgbuild.Graph("graph").manifest["settings"]["variance"] == "summary"
        user.runs(*infer, "fewer")
        assert edges() == RELATED
    monkeypatch.setattr(machine_settings, "free_memory", lambda: needed)
    user.runs(*infer, "counts")
    assert edges() == RELATED


def test_a_graph_that_needs_more_disk(user, infer, monkeypatch):
    Path("larger").mkdir()
    usage = shutil.disk_usage(".")
    full = usage._replace(free=10_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda at: usage if "larger" in Path(at).parts else full)
    user.advises("Make room; give --out a place on a larger disk", *infer, "counts")
    user.runs(*infer, "counts", "--out", "larger/graph")
    user.runs(*infer, "fewer")
    assert edges() == edges("larger/graph") == RELATED


def test_memory_that_runs_out_all_the_same(user, monkeypatch):
    def fit_few(data, *more, fit=graph_writer.fit_counts):
        if len(data.codes) > 12:
            raise MemoryError
        return fit(data, *more)

    user.saves("e.csv", as_csv(GROUPED + RARE))
    monkeypatch.setattr(graph_writer, "fit_counts", fit_few)
    monkeypatch.setattr(sys, "argv", ["kgbuild", *map(str, BUILD)])
    # `main` sets up a process of its own, and this one goes on.
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(log := logging.getLogger("kgbuild"), "handlers", [])
    monkeypatch.setattr(log, "setLevel", lambda _: None)
    monkeypatch.setattr(sys, "stdout", None)
    with pytest.raises(SystemExit, match=advice("Keep fewer codes with a higher --min-patients")):
        main.main()
    kgbuild.build("e.csv", "graph", folds=16, min_patients=11)
    assert edges() == RELATED


def test_pairs_that_cannot_be_looked_up(user):
    user.saves("e.csv", as_csv(visits(ab=12, ac=3, bc=3)))
    user.runs(*BUILD, "--folds", 1)
    user.advises("is paired with itself. Give two different codes", "pair", "graph", "a", "a")
    for absent in ("bb", "c"):
        with pytest.raises(kgbuild.InputError, match=advice("rare codes are left out by --min-patients")):
            kgbuild.Graph("graph").score([("a", absent)])
    assert pd.read_parquet("graph/nodes.parquet")["code"].tolist() == ["a", "b"]
    user.runs(*BUILD, "--folds", 1, "--min-patients", 3)
    assert kgbuild.Graph("graph").score([("a", "b"), ("a", "c")])["count"].tolist() == [12, 3]


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ("--patients 300", "--dictionary sim/dictionary.csv"),
        ("--model arma --patients 100 --length 100 --codes 12 --rank 3", "--window-unit events --window 5"),
    ],
)
def test_simulate_says_how_to_build(user, options, flags):
    command = user.advises("Build a graph from them", "simulate", "--out", "sim", *options.split()).printed
    assert command.endswith(f"kgbuild build sim/events.csv --out graph {flags}\n")
    user.runs(*shlex.split(command.splitlines()[-1])[1:], "--folds", 16)
    related = set(pd.read_csv("sim/pairs.csv")[["code1", "code2"]].itertuples(index=False))
    assert len(edges() & related) > 0.9 * len(edges()) > 2
