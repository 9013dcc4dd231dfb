"""Families, corrections, --min-pmi, decoys and the scores of any pair."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kgbuild
from benchmarks.calibration import SEQUENCES
from benchmarks.cohorts import Cohort
from kgbuild.counting.cohort import sorted_cohort
from kgbuild.counting.decoys import with_decoys
from kgbuild.events.reader import open_events
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.simulation import block_embeddings, simulate_sequences
from tests.advice.user import advice
from tests.counting.streams import ROOMY
from tests.inference.kinds import each_test

PREFIXES = ["PheCode:1", "RXNORM:", "PheCode:2", "LOINC:", "PheCode:3"]


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    frame, _ = Cohort(3_000, codes=120, conditions=8).draw(0)
    frame["code"] = frame["code"].cat.rename_categories(lambda code: PREFIXES[int(code[4:]) % 5] + code[4:])
    frame.to_parquet(path := tmp_path_factory.mktemp("options") / "events.parquet")
    return path


@pytest.fixture(scope="module")
def counts(events):
    return kgbuild.count(events, events.parent / "counts")


def every_pair(graph):
    return graph.score(combinations(graph.nodes["code"], 2))


def assert_edges_are(graph, q_values):
    """`q_values(scores, p, method)` corrects the p-values of all pairs."""
    scores = every_pair(graph)
    assert 0 < scores["is_edge"].sum() < len(scores)
    for chosen, p, method in each_test(scores, graph.manifest["method"]):
        q = np.asarray(q_values(scores, p, method))
        np.testing.assert_array_equal(chosen, q <= 0.05)
        np.testing.assert_allclose(scores["q_value"][chosen], q[q <= 0.05], rtol=1e-4)


@pytest.mark.parametrize("method", ["calibrated", "knit"])
def test_each_pair_of_domains_can_be_its_own_family(counts, tmp_path, method):
    graph = kgbuild.infer(counts, tmp_path / "g", method=method, fdr_within="domains")
    domain = graph.nodes.set_index("code")["domain"]
    family = [" ".join(sorted(pair)) for pair in combinations(domain, 2)]
    assert len(set(family)) == 6
    assert_edges_are(graph, lambda _, p, how: p.groupby(family).transform(stats.false_discovery_control, method=how))


def test_bonferroni(counts, tmp_path):
    assert_edges_are(kgbuild.infer(counts, tmp_path / "g", correction="bonferroni"), lambda _, p, __: p * len(p))


def test_min_pmi_acts_before_the_correction(counts, tmp_path):
    least = kgbuild.infer(counts, tmp_path / "g").edges["pmi"].median() + 1e-3
    assert_edges_are(
        kgbuild.infer(counts, tmp_path / "g", min_pmi=least),
        lambda scores, p, how: stats.false_discovery_control(p.where(scores["pmi"] >= least, 1), method=how),
    )


def test_without_folds_the_output_and_the_manifest_say_so(events, tmp_path, cli):
    result = cli("build", events, "--folds", 1, "--out", tmp_path / "g")
    for text in (result.stderr, (tmp_path / "g/manifest.json").read_text()):
        assert "optimistic" in text
        assert "fold counts" in text


@pytest.fixture(scope="module")
def checked(events):
    return kgbuild.build(events, events.parent / "checked", decoys=30, method="calibrated", variance="patient")


def test_decoys_leave_the_graph_as_it_would_be(checked, counts, tmp_path):
    plain = kgbuild.infer(counts, tmp_path / "plain")
    for name in ("nodes.parquet", "edges.parquet"):
        assert (checked.path / name).read_bytes() == (plain.path / name).read_bytes()
    assert checked.manifest["decoys"]["decoys"] == 30
    assert checked.manifest["decoys"]["estimated_fdp"] <= 0.05
    assert checked.manifest["warnings"] == plain.manifest["warnings"]


def test_decoys_expose_the_papers_method(events, checked, tmp_path, cli):
    result = cli("build", events, "--out", tmp_path / "g", "--decoys", 30, "--method", "knit", "--variance", "summary")
    estimate = kgbuild.Graph(tmp_path / "g").manifest["decoys"]["estimated_fdp"]
    assert estimate > 0.3
    assert f"Estimated false discovery proportion: {estimate:.3f}" in result.stdout
    assert advice("above the target of ... Do not rely on the stated rate").search(result.stderr)
    assert advice("--method calibrated and --variance patient").search(result.stderr)
    assert advice("--method calibrated holds the rate").search(result.stderr)
    assert checked.manifest["decoys"]["estimated_fdp"] <= 0.05 < checked.manifest["edges"]


def test_a_decoy_recurs_like_its_model_and_takes_every_code_alike(events, tmp_path):
    # Sequences keep their repeats, so the events of the two cohorts line up.
    settings = CountSettings(window_unit="events", min_patients=1)
    with (
        sorted_cohort(open_events(events, ReadSettings()), settings, ROOMY, tmp_path) as cohort,
        with_decoys(cohort, 25, np.random.default_rng(0), tmp_path) as (planted, decoys),
    ):
        before, now = (each.load(each.segments)[0].code for each in (cohort, planted))
    after, real = planted.vocabulary, cohort.vocabulary
    recurrence = dict(zip(real.codes, real.events / real.patients, strict=True))
    ratios = [
        events / patients / recurrence[code.partition("\n")[0]]
        for code, events, patients in zip(after.codes, after.events, after.patients, strict=True)
        if code in decoys
    ]
    assert min(recurrence.values()) > 1.3
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    taken = np.bincount(before[now >= len(real.codes)], minlength=len(real.codes))
    assert stats.chisquare(taken, real.events * taken.sum() / real.events.sum()).pvalue > 1e-3


@pytest.mark.parametrize("options", [{}, {"variance": "summary"}, {"method": "knit", "rank": 8}])
def test_intervals_cover_the_true_pmi_of_edges_and_others(tmp_path, options):
    drawn = simulate_sequences(block_embeddings(codes=60, rank=8, signal=2.5), patients=800, length=500, seed=0)
    drawn.events.to_parquet(tmp_path / "e.parquet")
    scores = every_pair(kgbuild.build(tmp_path / "e.parquet", tmp_path / "g", **SEQUENCES, **options))
    truth = drawn.true_pmi(5)[np.triu_indices(60, 1)]
    covered = (scores["ci_low"] <= truth) & (truth <= scores["ci_high"])
    assert covered[truth > 0].mean() > 0.88
    # The default also allows for an error in the expected count, which these records do not have.
    assert 0.92 < covered.mean() <= (0.995 if "method" in options else 1)
    assert (scores["ci_high"] - scores["ci_low"]).median() < 0.4


def test_the_pair_command(counts, tmp_path, cli):
    graph = kgbuild.infer(counts, tmp_path / "g")
    edge = graph.edges.loc[0, :"count"]
    stranger = every_pair(graph).query("target == @edge.target and not is_edge")["source"].iloc[0]
    result = cli("pair", graph.path, edge["target"].lower(), edge["source"], stranger, "--format", "json")
    found, other = json.loads(result.stdout)
    assert {name: found[name] for name in edge.index} == edge.to_dict()
    assert (other["is_edge"], other["q_value"]) == (False, None)
    assert other["ci_low"] <= other["pmi"] <= other["ci_high"]
    wider = graph.score([(stranger, edge["target"])], confidence=0.999).iloc[0]
    assert wider["ci_high"] > other["ci_high"]


def test_pairs_that_cannot_be_scored(counts, tmp_path):
    graph = kgbuild.infer(counts, tmp_path / "g", method="knit", rank_threshold=1e9)
    one, other = graph.nodes["code"][:2]
    assert pd.isna(graph.score([(one, other)]).loc[0, "ci_low"])
    assert graph.score([]).empty
    with pytest.raises(kgbuild.InputError, match="has no code 'PheCode:000'"):
        graph.score([(one, "PheCode:000")])


@pytest.mark.parametrize(("rank", "warned"), [(1, True), (30, False)])
def test_a_rank_below_the_patterns_in_the_data_gets_a_warning(counts, tmp_path, rank, warned):
    warnings = kgbuild.infer(counts, tmp_path / "graph", rank=rank).manifest["warnings"]
    assert any("leaves out patterns" in warning for warning in warnings) == warned
