import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kgbuild
from kgbuild.inference import low_rank
from kgbuild.linalg import blocks, eigensolver
from tests import reference
from tests.samples import grouped_rows, write_rows

WINDOW = 2
SEQUENCES = {"window": WINDOW, "window_unit": "events", "min_patients": 1, "method": "knit"}
ONE_PATIENT_A_FOLD = 2**31 - 1


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 60)
    monkeypatch.setattr(blocks, "PANEL_ROWS", 8)


def by_patient(rows):
    records, codes = reference.records_of(rows, "events")
    return [reference.patient_counts(record, codes, WINDOW, "events") for record in records.values()]


def stored(graph, name):
    return np.load(graph.path / "pairs" / f"{name}.npy")


def embeddings(graph):
    return np.stack(graph.nodes["embedding"])


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize(
    ("variance", "empty_cells", "positive"),
    [("summary", False, False), ("patient", False, False), ("patient", True, False), ("patient", False, True)],
)
def test_every_column_equals_the_literal_formulas(tmp_path, variance, empty_cells, positive, alternative):
    patients = 60
    rows = grouped_rows(patients) + [("p0", 8, "X:rare"), ("p3", 8, "X:rare")] * empty_cells
    options = {"variance": variance, "rank": 4, "positive_pmi": positive, "alternative": alternative, "fdr": 0.3}
    events = write_rows(tmp_path / "e.csv", rows)
    graph = kgbuild.build(events, tmp_path / "g", folds=ONE_PATIENT_A_FOLD, **SEQUENCES, **options)
    assert graph.manifest["folds_used"] == patients

    total = sum(by_patient(rows))
    assert (total == 0).any() == empty_cells
    floor = 1 if positive else 1e-3
    pmi, projection = reference.low_rank(reference.empirical_pmi(total, floor), 4, positive)
    if variance == "patient":
        covariance = reference.patient_covariance(by_patient(rows), floor)
    else:
        length = len(rows) / patients
        covariance = reference.null_covariance(total, patients * (length * WINDOW - WINDOW**2))
    upper = np.triu_indices(len(total), 1)
    std_error = np.sqrt(reference.low_rank_variance(projection, covariance)[upper])
    z = pmi[upper] / std_error
    log_p = stats.norm.logsf(z) if alternative == "greater" else np.log(2) + stats.norm.logsf(abs(z))
    p = np.exp(log_p)
    unit = embeddings(graph) / np.linalg.norm(embeddings(graph), axis=1, keepdims=True)
    codes = graph.nodes["code"].to_numpy()
    expected = pd.DataFrame(
        {
            "source": codes[upper[0]],
            "target": codes[upper[1]],
            "pmi": pmi[upper],
            "pmi_empirical": reference.empirical_pmi(total, 1e-3)[upper],
            "std_error": std_error,
            "z_score": z,
            "p_value": p,
            "log10_p": log_p / np.log(10),
            "q_value": stats.false_discovery_control(p, method="by"),
            "cosine": (unit @ unit.T)[upper],
            "count": total[upper],
        }
    )
    significant = expected[expected["q_value"] <= 0.3].reset_index(drop=True)
    assert 0 < len(significant) < len(expected)
    pd.testing.assert_frame_equal(graph.edges.loc[:, :"count"], significant, rtol=1e-8, atol=1e-300)
    for name in ("pmi", "std_error", "count"):
        np.testing.assert_allclose(stored(graph, name), expected[name], rtol=1e-6)


def test_embeddings_and_signs_rebuild_the_low_rank_pmi(tmp_path):
    rows = grouped_rows(21)
    graph = kgbuild.build(write_rows(tmp_path / "e.csv", rows), tmp_path / "g", rank=6, **SEQUENCES)
    signs = np.sign(graph.manifest["eigenvalues"][:6])
    assert set(signs) == {-1, 1}
    pmi, _ = reference.low_rank(reference.empirical_pmi(sum(by_patient(rows)), 1e-3), 6)
    np.testing.assert_allclose(embeddings(graph) * signs @ embeddings(graph).T, pmi, atol=1e-10)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("rank", [5, "auto"])
def test_the_truncated_solver_gives_the_same_graph(tmp_path, monkeypatch, rank, positive):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1 << 14)
    monkeypatch.setattr(eigensolver, "_FIRST_DIMENSIONS", 8)
    monkeypatch.setattr(eigensolver, "_LANCZOS_WIDTH", 2)
    monkeypatch.setattr(low_rank, "_SHOWN_PAST_RANK", 1)
    events = write_rows(tmp_path / "e.csv", grouped_rows(3000, groups=6, size=12, length=30))
    counts = kgbuild.count(events, tmp_path / "c", folds=30)
    options = {"method": "knit", "rank": rank, "positive_pmi": positive}
    full = kgbuild.infer(counts, tmp_path / "full", **options)
    monkeypatch.setattr(eigensolver, "FULL_SOLVER_UP_TO", 10)
    truncated = kgbuild.infer(counts, tmp_path / "truncated", **options)
    assert len(full.edges) > 300
    pd.testing.assert_frame_equal(truncated.edges, full.edges, rtol=1e-6)
    np.testing.assert_allclose(embeddings(truncated), embeddings(full), atol=1e-8)


def test_a_given_threshold_is_algorithm_2(tmp_path):
    rows = grouped_rows(60)
    sizes = np.abs(np.linalg.eigvalsh(reference.empirical_pmi(sum(by_patient(rows)), 1e-3)))
    for threshold in (0.5, 2.0, 1e6):
        graph = kgbuild.build(
            write_rows(tmp_path / "e.csv", rows), tmp_path / "g", rank_threshold=threshold, **SEQUENCES
        )
        assert graph.manifest["rank"] == (sizes >= threshold).sum()


@pytest.mark.parametrize("variance", ["patient", "summary"])
def test_the_papers_model_gives_its_rank_and_its_pairs(tmp_path, variance):
    simulated = kgbuild.simulate(tmp_path / "s", model="ar1", codes=40, rank=8, patients=600, length=400, signal=2.5)
    graph = kgbuild.build(simulated.events, tmp_path / "g", variance=variance, **SEQUENCES | {"window": 5})
    related = {tuple(sorted(pair)) for pair in pd.read_csv(simulated.pairs)[["code1", "code2"]].to_numpy()}
    found = set(zip(graph.edges["source"], graph.edges["target"], strict=True))
    assert 8 <= graph.manifest["rank"] <= 20
    assert len(found & related) >= 0.9 * len(related)
    assert len(found - related) <= 0.1 * len(found)


def test_identical_patients_give_no_evidence(tmp_path):
    rows = [(patient, day, code) for patient in range(50) for _, day, code in grouped_rows(1, length=60)]
    graph = kgbuild.build(write_rows(tmp_path / "e.csv", rows), tmp_path / "g", rank=3, **SEQUENCES)
    assert graph.edges.empty
