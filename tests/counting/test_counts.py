import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgbuild
from kgbuild.counting import limits
from kgbuild.counts.counts_folder import read_folds, read_total
from kgbuild.events.patient_ids import hash_patients
from tests import reference
from tests.samples import grouped_rows, write_rows

ROWS = st.lists(
    st.tuples(st.sampled_from(["1", "01", "2", "x"]), st.integers(-6, 12), st.sampled_from("abcde")),
    min_size=8,
    max_size=70,
)


@pytest.mark.parametrize("unit", ["days", "events"])
@given(
    rows=ROWS,
    window=st.integers(0, 7),
    min_patients=st.integers(0, 2),
    min_count=st.integers(0, 3),
    folds=st.sampled_from([1, 2, 3, 1000]),
    cut=st.integers(1, 7),
)
def test_counts_equal_a_brute_force_count(unit, rows, window, min_patients, min_count, folds, cut):
    window += unit == "events"
    by_patient, codes = reference.records_of(rows, unit, min_patients, min_count)
    unfiltered, every_code = reference.records_of(rows, unit)
    by_fold, damped = {}, 0
    for patient, record in by_patient.items():
        fold = int(hash_patients([patient])[0]) % folds
        own = reference.patient_counts(record, codes, window, unit)
        by_fold[fold] = by_fold.get(fold, 0) + own
        damped += own * reference.patient_weight(
            reference.patient_counts(unfiltered[patient], every_code, window, unit)
        )
    expected = [matrix for _, matrix in sorted(by_fold.items()) if matrix.any()]
    options = {"window": window, "window_unit": unit, "min_patients": min_patients, "min_count": min_count}

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = [
            write_rows(folder / "a.csv", rows[:cut]),
            write_rows(folder / "b.csv", rows[cut:], ("Patient", "Day", "Code")),
        ]
        if len(codes) < 2 or not expected:
            with pytest.raises(kgbuild.InputError, match=r"needs two codes|No patient has a pair"):
                kgbuild.count(files, folder / "counts", folds=folds, **options)
            return
        counts = kgbuild.count(files, folder / "counts", folds=folds, **options)

        np.testing.assert_array_equal(counts.matrix().toarray(), sum(expected))
        np.testing.assert_array_equal(read_total(counts, "damped").toarray(), np.triu(damped))
        if folds > 1:
            np.testing.assert_array_equal(sum(read_folds(counts, "damped")).toarray(), np.triu(damped))
            np.testing.assert_array_equal([fold.toarray() for fold in read_folds(counts, "count")], np.triu(expected))
        seen = [[code for _, code in record] for record in by_patient.values()]
        assert counts.codes.to_numpy().tolist() == [
            [code, sum(code in each for each in seen), sum(each.count(code) for each in seen)] for code in codes
        ]
        tally = counts.manifest["rows"]
        assert tally.pop("read") == len(rows) == sum(tally.values())


def test_the_window_is_inclusive_and_a_recurrence_adds_two(tmp_path):
    rows = [("p", 0, "a"), ("p", 0, "a"), ("p", 0, "b"), ("p", 30, "a"), ("p", 61, "b")]
    counts = kgbuild.count(write_rows(tmp_path / "e.csv", rows), tmp_path / "c", min_patients=1)
    assert counts.matrix().toarray().tolist() == [[2, 2], [2, 0]]


def test_rows_that_are_encounters_pair_only_within_themselves(tmp_path):
    rows = [("p", "a", "b"), ("p", "c", "a")]
    events = write_rows(tmp_path / "e.csv", rows, ("patient", "one", "two"))
    options = {"code_columns": ["one", "two"], "encounter": "row", "min_patients": 1}
    counts = kgbuild.count(events, tmp_path / "c", **options)
    assert counts.matrix().toarray().tolist() == [[0, 1, 1], [1, 0, 0], [1, 0, 0]]
    assert counts.manifest["settings"]["window"] == 0
    with pytest.raises(kgbuild.InputError, match="no order"):
        kgbuild.count(events, tmp_path / "c", window_unit="events", **options)


def test_a_cell_can_pass_32_bits(tmp_path):
    days = 70_000
    frame = pd.DataFrame({"patient": "p", "day": np.repeat(np.arange(days), 2), "code": ["a", "b"] * days})
    frame.to_parquet(tmp_path / "e.parquet")
    counts = kgbuild.count(tmp_path / "e.parquet", tmp_path / "c", window=days, min_patients=1)
    assert counts.matrix().toarray().tolist() == [[days * (days - 1), days**2], [days**2, days * (days - 1)]]


def test_the_fold_hash_is_pinned():
    # From `printf 12345 | b2sum -l 64`, read as a little-endian number.
    assert hash_patients(["12345"]).tolist() == [int.from_bytes(bytes.fromhex("74584b93e0c0f6a1"), "little")]


def test_no_patient_identifier_is_written_or_printed(tmp_path, cli):
    rows = [(f"MRN-{patient}", day, code) for patient, day, code in grouped_rows()]
    result = cli("count", write_rows(tmp_path / "e.csv", rows), "--out", tmp_path / "c")
    assert result.returncode == 0
    tables = [pd.read_parquet(file).to_csv() for file in (tmp_path / "c").glob("*.parquet")]
    assert len(tables) == 4
    assert "MRN" not in "".join([result.stdout, result.stderr, (tmp_path / "c/manifest.json").read_text(), *tables])
    assert "fewer --folds" in result.stderr


def test_sequences_warn_when_row_order_decides(tmp_path):
    ordered = grouped_rows()
    tied = [(patient, 0, code) for patient, _, code in ordered]
    warnings = [
        kgbuild.count(write_rows(tmp_path / "e.csv", rows), tmp_path / "c", window=2, window_unit="events").manifest[
            "warnings"
        ]
        for rows in (ordered, tied)
    ]
    assert warnings[0] == []
    assert "order of the rows" in warnings[1][0]


def test_too_many_codes_are_refused(tmp_path):
    rows = [("p", 0, str(code)) for code in range(limits.MAX_CODES + 1)]
    with pytest.raises(kgbuild.InputError, match="the limit is 50,000"):
        kgbuild.count(write_rows(tmp_path / "e.csv", rows), tmp_path / "c", min_patients=1)


@pytest.mark.parametrize("name", ["codes.parquet", "total.parquet", "folds.parquet", "manifest.json"])
@pytest.mark.parametrize("damage", ["removed", "cut short", "from other counts"])
def test_a_damaged_counts_folder_is_reported(tmp_path, name, damage):
    kgbuild.count(write_rows(tmp_path / "e.csv", grouped_rows()), tmp_path / "c")
    file = tmp_path / "c" / name
    if damage == "removed":
        file.unlink()
    elif damage == "cut short":
        file.write_bytes(file.read_bytes()[:-20])
    else:
        kgbuild.count(write_rows(tmp_path / "e.csv", grouped_rows(300, groups=2)), tmp_path / "other")
        (tmp_path / "other" / name).replace(file)
    with pytest.raises(kgbuild.InputError, match="kgbuild count"):
        kgbuild.infer(tmp_path / "c", tmp_path / "g")
    assert not (tmp_path / "g").exists()


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    counts = kgbuild.count(write_rows(tmp_path / "e.csv", grouped_rows()), tmp_path / "c")
    (counts.path / "manifest.json").write_text(json.dumps(counts.manifest | {"format_version": 99}))
    with pytest.raises(kgbuild.InputError, match="Upgrade kgbuild"):
        kgbuild.Counts(counts.path)
