"""A simulated cohort in which each disease moves one lab's values, and has no say in which labs are ordered."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild.codes import split_level
from tests.advice.user import advice

PATIENTS, VISITS, DISEASES, LABS = 1_500, 4, 6, 12
TRUE = {(f"Lab:{each}:{'low' if each % 2 else 'high'}", f"PheCode:{100 + each}") for each in range(DISEASES)}
NAMES = pd.DataFrame({"code": ["Lab:0", "Lab:1"], "name": ["Glucose", "Haemoglobin"]})
STORED = Path(__file__).parents[1] / "stored"


def cohort():
    rng = np.random.default_rng(0)
    ill = rng.random((PATIENTS, 1, DISEASES)) < 0.12
    # Each patient has some labs repeated, so that the levels of one test do meet more than by chance.
    ordered = (rng.random((PATIENTS, 1, LABS)) < 0.4) & (rng.random((PATIENTS, VISITS, LABS)) < 0.8)
    values = rng.normal(size=ordered.shape)
    values[..., :DISEASES] += ill * np.resize([2.5, -2.5], DISEASES)
    patient, visit, lab = np.nonzero(ordered)
    labs = {"patient": patient, "day": 7 * visit, "code": [f"Lab:{each}" for each in lab], "value": values[ordered]}
    patient, visit, disease = np.nonzero(ill & (rng.random((PATIENTS, VISITS, DISEASES)) < 0.5))
    diagnoses = {"patient": patient, "day": 7 * visit, "code": [f"PheCode:{100 + each}" for each in disease]}
    return pd.concat([pd.DataFrame(labs).assign(range="-1.5 to 1.5"), pd.DataFrame(diagnoses)])


@pytest.fixture(scope="module")
def counts(tmp_path_factory):
    return kgbuild.count(cohort(), out=tmp_path_factory.mktemp("labs") / "counts", lab_values=True, folds=12)


@pytest.fixture(scope="module")
def graph(counts):
    NAMES.to_csv(names := counts.path.parent / "names.csv", index=False)
    return kgbuild.infer(counts.path, out=counts.path.parent / "graph", dictionary=names)


def edges_of(graph):
    return set(zip(graph.edges["source"], graph.edges["target"], strict=True))


def test_each_disease_finds_its_result_which_the_tests_alone_do_not_show(graph, tmp_path):
    assert edges_of(graph) == TRUE
    assert edges_of(kgbuild.build(cohort(), out=tmp_path / "tests", folds=12)) == set()


def test_results_are_named_labs(graph):
    nodes = graph.nodes.set_index("code")
    assert nodes.loc["Lab:0:high", ["domain", "name"]].tolist() == ["Lab", "Glucose, high"]
    assert "Lab:0" not in nodes.index


@pytest.mark.parametrize("method", ["calibrated", "knit"])
def test_the_levels_of_one_test_are_no_edge_however_often_they_meet(counts, tmp_path, method):
    graph = kgbuild.infer(counts.path, out=tmp_path / "graph", method=method, rank=20)
    assert graph.score([("Lab:9:high", "Lab:9:normal")])["p_value"][0] < 1e-3
    assert not [edge for edge in edges_of(graph) if split_level(edge[0])[0] == split_level(edge[1])[0]]


def test_pair_lists_a_tests_results_and_says_why_they_are_no_edge(graph, user):
    with pytest.raises(kgbuild.InputError, match=advice("Give one of that test's results")):
        graph.score([("lab:0", "PheCode:100")])
    assert user.runs("pair", graph.path, "lab:0", "PheCode:100").printed.count("and PheCode:100") == 3
    assert "never an edge" not in user.runs("pair", graph.path, "Glucose, high", "PheCode:100").printed
    assert "never an edge" in user.runs("pair", graph.path, "lab:0:high", "Lab:0:normal").printed


def test_a_curated_pair_may_name_the_test_alone(graph, tmp_path):
    pairs = [(split_level(result)[0], disease, "related") for result, disease in TRUE]
    pairs.append(("Lab:0", "Lab:0:high", "similar"))
    pd.DataFrame(pairs, columns=["code1", "code2", "relation"]).to_csv(tmp_path / "known.csv", index=False)
    tests = sorted({split_level(code)[0] for code in graph.nodes["code"]})
    vectors = pd.DataFrame({"code": tests, "v1": 1, "v2": range(len(tests))})
    vectors.to_csv(tmp_path / "vectors.csv", index=False)
    found = kgbuild.validate(graph.path, pairs=tmp_path / "known.csv", compare=[tmp_path / "vectors.csv"])
    known = found.scores[found.scores["known"]]
    assert set(zip(known["source"], known["target"], strict=True)) == TRUE
    assert (found.outside_vocabulary, found.not_compared, len(found.missed)) == (0, 0, 0)
    assert not found.scores["source"].str.endswith(":normal").any()


def test_counts_of_an_earlier_release_merge_only_with_plain_tests(counts, tmp_path):
    old = shutil.copytree(STORED / "format2/counts", tmp_path / "old")
    with pytest.raises(kgbuild.InputError, match=r"with --lab-values and .*old without"):
        kgbuild.merge([counts.path, old], out=tmp_path / "both")
    plain = kgbuild.count(cohort(), out=tmp_path / "plain", folds=12)
    assert "Lab:0" in set(kgbuild.merge([plain.path, old], out=tmp_path / "both").codes["code"])
