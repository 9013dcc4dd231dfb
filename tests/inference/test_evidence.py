"""The two kinds of evidence, strata, the held-out check, and the patients' columns, through a whole build."""

import json
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kgbuild
from benchmarks import discharges
from benchmarks.calibration import edges_of
from benchmarks.cohorts import Cohort, hubs
from benchmarks.confounding import Confounded
from kgbuild.events.patient_ids import hash_patients
from kgbuild.inference import edge_selection
from kgbuild.inference.calibrated import steps
from kgbuild.inference.held_out import false_share

SMALL = {"patients": 6_000, "codes": 80, "related": 10}


@pytest.mark.parametrize("cohort", [Confounded(**SMALL), Confounded(**SMALL | {"patients": 15_000}, visits=0)], ids=str)
def test_adjusting_leaves_only_the_related_pairs(tmp_path, cohort):
    events, people, related = cohort.draw(0)
    adjusted = kgbuild.build(events, tmp_path / "adjusted", patients=people, adjust="sex,age")
    assert edges_of(adjusted) == edges_of(adjusted, "observed") == related
    assert adjusted.manifest["strata"]["columns"] == ["sex", "age"]
    assert len(edges_of(kgbuild.build(events, tmp_path / "crude")) - related) > 100


@pytest.mark.parametrize("visits", [0, 3])
def test_ten_times_the_visits_and_richer_ones_make_no_edge(tmp_path, visits):
    events, _, _ = Confounded(8_000, codes=80, related=0, visits=visits, richer=5, demographics=0).draw(0)
    assert kgbuild.build(events, tmp_path / "graph").edges.empty


@pytest.mark.parametrize(
    ("draw", "observed"), [(partial(Cohort(3_000, conditions=0).draw, 118), 0), (partial(hubs, 103), 80)]
)
def test_a_lone_pair_is_not_inferred(tmp_path, monkeypatch, draw, observed):
    counts = kgbuild.count(draw()[0], tmp_path / "counts")
    assert kgbuild.infer(counts, tmp_path / "graph").manifest["evidence"] == {"observed": observed, "inferred": 0}
    monkeypatch.setattr(edge_selection, "_EDGES_OF_A_PATTERN", 0)
    assert kgbuild.infer(counts, tmp_path / "graph").manifest["evidence"]["inferred"] > 0


def test_one_patient_makes_no_edge_however_often_two_codes_meet_in_them(tmp_path):
    events = Cohort(1_500, codes=60, conditions=0).draw(0)[0].astype({"code": str})
    singles = [(patient, 0, code) for code, first in (("A", 0), ("B", 100)) for patient in range(first, first + 12)]
    burst = [(-1, day, code) for day in range(300) for code in "AB"]
    events = pd.concat([events, pd.DataFrame(singles + burst, columns=events.columns)])
    for folds in (100, 1):
        (pair,) = kgbuild.build(events, tmp_path / "graph", folds=folds).score([("A", "B")]).itertuples()
        assert (pair.patients, pair.is_edge) == (1, False)
        assert pair.count > 10_000


@pytest.fixture(scope="module")
def drawn():
    events, related = Cohort(9_000, codes=150, conditions=8, codes_a_condition=12).draw(0)
    return events.astype({"code": str}), related


@pytest.fixture(scope="module")
def graph(drawn, tmp_path_factory):
    return kgbuild.build(drawn[0], tmp_path_factory.mktemp("evidence") / "graph")


def test_p_values_intervals_and_decisions_agree(graph):
    scores = graph.score(combinations(graph.nodes["code"], 2))
    clear = abs(scores["p_value"] - 0.025) > 1e-3
    assert (scores["ci_low"] > 0)[clear].equals((scores["p_value"] < 0.025)[clear])
    assert (scores["ci_low"][scores["is_edge"]] > 0).all()
    assert scores["p_value"][~scores["is_edge"]].min() > graph.edges.query("evidence == 'observed'")["p_value"].max()
    np.testing.assert_allclose(graph.edges["z_score"], graph.edges["pmi"] / graph.edges["std_error"])
    assert graph.manifest["evidence"] == graph.edges["evidence"].value_counts().to_dict()
    assert min(graph.manifest["evidence"].values()) > 30


def test_a_plain_matrix_gets_heavier_tails_and_no_numbers_of_patients(drawn, tmp_path):
    counts = kgbuild.count(drawn[0], tmp_path / "counts", folds=1)
    per_event = counts.manifest["pairs"] / counts.codes["events"].sum()
    graph = kgbuild.infer(counts.matrix(), tmp_path / "graph", codes=counts.codes["code"], pairs_per_event=per_event)
    assert len(edges_of(graph) - drawn[1]) <= 0.05 * len(graph.edges) > 5
    np.testing.assert_allclose(graph.edges["p_value"], stats.t.sf(graph.edges["z_score"], 50))
    assert graph.edges[["patients", "direct"]].isna().all(axis=None)
    assert graph.manifest["held_out"] is None


def test_a_large_vocabularys_joined_folds_give_nearly_the_same_graph(drawn, graph, tmp_path, monkeypatch):
    monkeypatch.setattr(steps, "_MANY_CODES", 10)
    joined = kgbuild.build(drawn[0], tmp_path / "graph", folds=101)
    assert joined.manifest["degrees_of_freedom"] == 50
    assert len(edges_of(joined) ^ edges_of(graph)) < 0.05 * len(graph.edges)
    both = joined.edges.merge(graph.edges, on=["source", "target", "evidence"])
    assert (both["z_score_x"] / both["z_score_y"]).median() == pytest.approx(1, abs=0.03)


def test_any_pairs_patients_and_order_are_those_of_the_records(drawn, graph):
    events, edges = drawn[0], graph.edges.iloc[::40]
    pairs = [*zip(edges["source"], edges["target"], strict=True), ("Sim:00000", "Sim:00149")]
    for pair in graph.score(pairs).itertuples():
        one, other = (events[events["code"] == code] for code in (pair.source, pair.target))
        met = one.merge(other, on="patient")
        assert pair.patients == met["patient"][abs(met["day_x"] - met["day_y"]) <= 30].nunique()
        gaps = met.groupby("patient")["day_y"].min() - met.groupby("patient")["day_x"].min()
        assert pair.source_first == pytest.approx((gaps[gaps != 0] > 0).mean() if pair.is_edge else np.nan, nan_ok=True)
    assert graph.precedes.empty


def test_direct_edges_and_orders_reach_the_folder(tmp_path):
    """C brings B, which brings A, each a week later. The names run against the order, and one code pairs with none."""
    rng, patients = np.random.default_rng(0), 6_000
    patient, code = np.nonzero(rng.random((patients, 20)) < 0.15)
    parts = [pd.DataFrame({"patient": patient, "day": rng.integers(60, size=len(code)), "code": code.astype(str)})]
    parts.append(pd.DataFrame({"patient": -np.arange(1, 13), "day": 0, "code": "!alone"}))
    has = np.zeros(patients, bool)
    for step, name in enumerate("CBA"):
        has = rng.random(patients) < np.where(has, 0.7, 0.08)
        parts.append(pd.DataFrame({"patient": np.flatnonzero(has), "day": 20 + 7 * step, "code": name}))
    graph = kgbuild.build(pd.concat(parts), tmp_path / "graph")
    direct = graph.edges.set_index(["source", "target"])["direct"]
    assert direct.to_dict() == {("A", "B"): True, ("A", "C"): False, ("B", "C"): True}
    order = graph.precedes[["source", "target", "share", "median_days"]].to_numpy().tolist()
    assert order == [["B", "A", 1, 7], ["C", "A", 1, 14], ["C", "B", 1, 7]]
    assert (graph.manifest["direct_edges"], graph.manifest["precedes"]) == (2, 3)


@pytest.mark.parametrize("unrelated", [0, 0.3, 1])
def test_the_false_share_is_that_of_unrelated_pairs(unrelated):
    rng = np.random.default_rng(0)
    expected = rng.uniform(2, 10, 20_000)
    count = rng.poisson(expected * np.where(rng.random(len(expected)) < unrelated, 1, 8))
    p = stats.poisson.sf(count, expected) + rng.random(len(count)) * stats.poisson.pmf(count, expected)
    assert false_share(count, expected) == pytest.approx(unrelated, abs=0.02)
    assert false_share(count, expected) == pytest.approx(2 * (p > 0.5).mean(), abs=0.03)


def test_the_graph_checks_itself(graph):
    check = graph.manifest["held_out"]
    assert (check["fitted_folds"], check["tested_folds"], check["codes"]) == (50, 50, 150)
    assert check["observed"]["false_share"] <= 0.05
    assert check["observed"]["ratio"] > check["inferred"]["ratio"] > 1.5
    assert not any("held-out" in warning for warning in graph.manifest["warnings"])


def test_edges_that_new_patients_do_not_bear_out_get_a_warning(drawn, tmp_path, cli):
    """The later folds have patients in whom no codes are related."""
    events = drawn[0]
    later = hash_patients(events["patient"].astype(str)) % 100 >= 50
    unrelated = Cohort(9_000, codes=150, conditions=0).draw(0)[0]
    unrelated = unrelated[hash_patients(unrelated["patient"].astype(str)) % 100 >= 50]
    pd.concat([events[~later], unrelated.astype({"code": str})]).to_parquet(tmp_path / "events.parquet")
    result = cli("build", tmp_path / "events.parquet", "--out", tmp_path / "graph")
    check = json.loads((tmp_path / "graph/manifest.json").read_text())["held_out"]
    assert check["observed"]["false_share"] > 0.8
    assert check["observed"]["ratio"] == pytest.approx(1, abs=0.15)
    assert "observed edges that could be checked were not associated, above the target of 5.0%" in result.stderr
    assert f"{check['observed']['false_share']:.1%}" in result.stdout


def test_a_third_of_nhds(public_data, tmp_path):
    everyone = discharges.Discharges.read(public_data)
    graph = (third := everyone.part(2 / 3, 1)).build(tmp_path / "graph")
    assert discharges.impossible_edges(graph, third) == 0
    missed, overwhelming = discharges.overwhelming_pairs(graph, third)
    assert missed <= 5 < 2_000 < overwhelming
    for name, figure in discharges.in_other_patients(graph, everyone.part(0, 2 / 3), by_pairs=False).items():
        assert figure <= 0.05 if name.startswith("false share") else figure >= 2, name
