"""Quick seeded versions of benchmarks/calibration.py."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import kgbuild
from benchmarks.calibration import SEQUENCES, TEN_BLOCKS, among, edges_of, known_pairs, papers_model
from benchmarks.cohorts import Cohort, episodes, hubs
from kgbuild.inference import held_out
from tests.samples import grouped_rows, write_rows


@pytest.fixture
def measure(tmp_path, monkeypatch):
    # The held-out check changes no edge, and would take as long again.
    monkeypatch.setattr(held_out, "_LEAST_FOLDS", 1_000)

    def run(drawn, **options):
        events, related = drawn
        events.to_parquet(tmp_path / "e.parquet")
        graph = kgbuild.build(tmp_path / "e.parquet", tmp_path / "g", **options)
        found = edges_of(graph)
        return len(found - related) / max(len(found), 1), len(found & related) / max(len(among(related, graph)), 1)

    return run


@pytest.mark.parametrize("options", [{}, {"variance": "summary"}, {"alternative": "two-sided"}, {"folds": 5}])
def test_unrelated_codes_get_no_edge(measure, options):
    assert [measure(Cohort(3_000, conditions=0).draw(seed), **options) for seed in range(3)] == [(0, 0)] * 3


@pytest.mark.parametrize(
    ("cohort", "options", "least_power"),
    [
        (Cohort(6_000), {}, 0.45),
        (Cohort(12_000), {}, 0.93),
        (Cohort(12_000), {"folds": 1}, 0.9),
        (Cohort(12_000), {"alternative": "two-sided"}, 0.9),
        (Cohort(10_000, conditions=60, codes_a_condition=4), {}, 0.25),
        (Cohort(12_000, conditions=20, codes_a_condition=10, overlapping=True), {}, 0.5),
        (Cohort(20_000, recurrence_shape=2), {}, 0.99),
    ],
)
def test_the_rate_holds_with_power(measure, cohort, options, least_power):
    fdp, power = measure(cohort.draw(1), **options)
    assert fdp <= 0.05
    assert power >= least_power


def test_a_dominant_code_does_not_link_the_rest(measure):
    patient, code = np.nonzero(np.random.default_rng(0).random((50_000, 10)) < 0.8 / np.arange(1, 11))
    assert measure((pd.DataFrame({"patient": patient, "day": 0, "code": code.astype(str)}), set())) == (0, 0)


@pytest.mark.parametrize(("folds", "least_edges"), [(2, 0), (10, 15), (20, 22)])
def test_few_folds_link_the_codes_that_meet_and_no_others(tmp_path, folds, least_edges):
    groups = np.random.default_rng(2).integers(25, size=3_000)
    rows = [(patient, 0, f"{letter}{group}") for patient, group in enumerate(groups) for letter in "AB"]
    graph = kgbuild.build(pd.DataFrame(rows, columns=["patient", "day", "code"]), tmp_path / "g", folds=folds)
    scores = graph.score(combinations(graph.nodes["code"], 2))
    meet = scores["source"].str[1:] == scores["target"].str[1:]
    # Two folds are too few for any edge, so there only the z-scores can tell the two kinds of pair apart.
    assert scores["z_score"][~meet].max() <= 0 < scores["z_score"][meet].min()
    assert scores["is_edge"][meet].sum() == len(graph.edges) >= least_edges


def test_both_sides_find_codes_that_avoid_each_other(tmp_path):
    graph = kgbuild.build(write_rows(tmp_path / "e.csv", grouped_rows(3_000)), tmp_path / "g", alternative="two-sided")
    same_group = graph.edges["source"].str[2] == graph.edges["target"].str[2]
    assert (graph.edges["pmi"] > 0).equals(same_group)
    assert same_group.sum() == 18


def test_the_papers_method_fails_on_the_same_records(measure):
    assert measure(Cohort(6_000).draw(1), method="knit", variance="summary", rank=20)[0] > 0.3


def test_sharing_a_partner_seldom_makes_an_edge(measure):
    fdp, power = measure(hubs(1))
    assert fdp <= 0.05  # Without the negative eigenpairs it is above 0.7.
    assert power == 1


@pytest.mark.parametrize("shape", [{}, {"patients": 10_000, "kinds": 150}, {"kinds": 150, "commonest": 30}])
def test_separate_episodes_are_not_linked(measure, shape):
    fdp, power = measure(episodes(1, **shape))
    assert fdp <= 0.05  # Smoothing alone makes it above 0.9.
    assert power >= 0.6


def test_without_folds_one_chance_meeting_is_no_edge(measure):
    fdp, power = measure(episodes(0, kinds=300, commonest=30), folds=1)
    assert fdp <= 0.05  # With dispersions below Poisson it is above 0.5.
    assert power > 0.3


def test_eunomias_edges_were_all_seen(public_graph):
    graph = public_graph("eunomia")
    assert len(graph.edges) > 1_000
    assert graph.edges["count"].min() > 0
    assert any("does not suit" in each for each in graph.manifest["warnings"])


def test_little_is_lost_on_the_papers_own_model(measure):
    drawn = papers_model(TEN_BLOCKS, 800, seed=1)
    fdp, power = measure(drawn, **SEQUENCES)
    assert fdp <= 0.05
    assert power >= measure(drawn, method="knit", rank=10, **SEQUENCES)[1] - 0.05 > 0.8


@pytest.mark.parametrize(
    ("name", "most_fdp", "least_edges", "least_known"),
    [("nhds_2010", 0.05, 95_000, 0.43), ("eicu_demo", 0.05, 2_500, 0.17), ("mimic4_demo", 0.1, 1_500, 0.06)],
)
def test_real_records(public_data, public_graph, name, most_fdp, least_edges, least_known):
    graph = public_graph(name)
    known = among(known_pairs(public_data), graph)
    assert graph.manifest["decoys"]["estimated_fdp"] <= most_fdp
    assert len(graph.edges) >= least_edges
    assert len(edges_of(graph) & known) >= least_known * len(known) > 0
    assert any("cohort is small" in each for each in graph.manifest["warnings"]) == (name == "mimic4_demo")
    assert not any("does not suit" in each for each in graph.manifest["warnings"])
    assert np.isfinite(graph.edges.loc[:, "pmi":"count"]).all(axis=None)
    # Unchecked, smoothing puts the strongest pairs at three times their own PMI.
    assert graph.edges["pmi"].max() < graph.edges["pmi_empirical"].max() + 1
