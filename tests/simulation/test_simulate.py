import json

import numpy as np
import pandas as pd
import pytest

from kgbuild.errors import InputError
from kgbuild.simulation import block_embeddings, sequences, simulate, simulate_clinic
from tests.advice.user import advice


def tables(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.csv")}


def test_the_clinic_folder_holds_the_cohort(tmp_path):
    written, cohort = simulate(tmp_path / "out", patients=50, seed=3), simulate_clinic(50, seed=3)
    pd.testing.assert_frame_equal(pd.read_csv(written.events, dtype=str), cohort.events.astype(str))
    pd.testing.assert_frame_equal(pd.read_csv(written.dictionary), cohort.dictionary)
    pd.testing.assert_frame_equal(pd.read_csv(written.pairs), cohort.pairs)
    manifest = json.loads((written.folder / "manifest.json").read_text())
    assert manifest["simulated"] is True
    assert manifest["settings"] == {"model": "clinic", "patients": 50, "seed": 3}


def test_the_truth_can_be_rebuilt_from_the_folder(tmp_path):
    written = simulate(tmp_path / "out", model="ar1", patients=np.int64(5), length=10, codes=12, rank=3)
    embeddings = pd.read_csv(written.embeddings, index_col="code")
    np.testing.assert_allclose(embeddings, block_embeddings(12, 3))
    positive = {pair for pair, product in (embeddings @ embeddings.T).stack().items() if product > 0}
    pairs = pd.read_csv(written.pairs)
    assert set(zip(pairs.code1, pairs.code2, strict=True)) == {(one, other) for one, other in positive if one < other}
    manifest = json.loads((written.folder / "manifest.json").read_text())
    assert manifest["settings"].keys() == {
        "model",
        "patients",
        "length",
        "codes",
        "rank",
        "signal",
        "embeddings",
        "seed",
    }
    assert manifest["truth"]["persistence"] == pytest.approx(1 - np.log(12) / 9)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "clinic"},
        {"model": "ar1", "length": 20, "embeddings": "random"},
        {"model": "sphere", "length": 20},
        {"model": "arma", "length": 20},
        {"model": "null", "length": 20},
    ],
)
def test_the_seed_decides_the_files(tmp_path, settings):
    first, again, other = (
        tables(simulate(tmp_path / "out", patients=20, seed=seed, **settings).folder) for seed in (1, 1, 2)
    )
    assert first == again
    assert first["events.csv"] != other["events.csv"]


def test_another_model_leaves_none_of_the_earlier_truth(tmp_path):
    simulate(tmp_path / "out", patients=5)
    written = simulate(tmp_path / "out", model="null", patients=5)
    assert tables(written.folder).keys() == {"events.csv"}
    assert written.dictionary is None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "ar2"}, "--model must be clinic, ar1, sphere, arma or null"),
        ({"patients": 0}, "--patients must be a whole number"),
        ({"patients": 2.5}, "--patients must be a whole number"),
        ({"patients": 10**12}, "--patients must be a whole number"),
        ({"seed": -1}, "--seed must be"),
        ({"rank": 5, "length": 9}, "clinic model does not take --length or --rank"),
        ({"model": "null", "signal": 1}, "null model does not take --signal"),
        ({"model": "null", "codes": 1}, "--codes must be"),
        ({"model": "ar1", "codes": 10**9}, "--codes must be"),
        ({"model": "ar1", "length": 1}, "--length must be"),
        ({"model": "ar1", "patients": 10**6}, "exceed the limit"),
        ({"model": "ar1", "patients": 10**5, "codes": 10**4}, "would take too long"),
        ({"model": "ar1", "rank": 2}, "Rank 2 is too small"),
        ({"model": "ar1", "rank": 60}, "60 blocks need at least 120 codes"),
        ({"model": "ar1", "rank": 101, "embeddings": "random"}, "--rank must be"),
        ({"model": "ar1", "signal": float("nan")}, "--signal must be"),
        ({"model": "ar1", "embeddings": "block"}, "--embeddings must be blocks or random"),
    ],
)
def test_bad_settings_are_refused_and_nothing_is_written(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        simulate(tmp_path / "out", **settings)
    assert not any(tmp_path.iterdir())


def test_someone_elses_folder_is_left_alone(tmp_path):
    (tmp_path / "events.csv").write_text("mine")
    with pytest.raises(InputError, match="not a simulation folder"):
        simulate(tmp_path)
    assert tables(tmp_path) == {"events.csv": b"mine"}


@pytest.mark.parametrize(
    ("message", "faulty", "cures"),
    [
        (advice("Use a --rank of"), {"rank": 1}, [{"rank": 2}]),
        (advice("Lower --rank or raise --codes"), {"rank": 7}, [{"rank": 6}, {"rank": 7, "codes": 14}]),
        (advice("--signal must be a number from 0 to"), {"signal": 1_001}, [{"signal": 1_000}, {"signal": 0}]),
        (advice("Keep --patients x --length x --codes within"), {"codes": 41}, [{"codes": 40}]),
        (advice("Lower --patients or --length"), {"length": 201}, [{"length": 20}, {"length": 201, "patients": 1}]),
        (advice("Leave that out, or use --model ar1"), {"model": "null"}, [{"model": "null", "rank": None}, {}]),
    ],
)
def test_each_cure_gives_the_records_that_were_asked_for(tmp_path, monkeypatch, message, faulty, cures):
    monkeypatch.setattr(sequences, "MAX_EVENTS", 1_000)
    monkeypatch.setattr(sequences, "_MAX_SOFTMAX_TERMS", 4_000)
    usual = {"model": "ar1", "patients": 5, "length": 20, "codes": 12, "rank": 3}
    with pytest.raises(InputError, match=message):
        simulate(tmp_path / "out", **usual | faulty)
    for asked in (usual | cure for cure in cures):
        written = simulate(tmp_path / "out", **asked)
        assert pd.read_csv(written.events).groupby("patient").size().tolist() == [asked["length"]] * asked["patients"]
        assert not asked["rank"] or pd.read_csv(written.embeddings).shape == (asked["codes"], 1 + asked["rank"])
