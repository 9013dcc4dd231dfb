"""Counts do not depend on how the events arrive or how little is held at once, and code sets may have several codes."""

import tempfile
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgbuild
from kgbuild.counting.cohort import sorted_cohort
from kgbuild.counting.decoys import with_decoys
from kgbuild.counting.memory_plan import MemoryPlan
from kgbuild.counting.pair_counter import ThreadCounter
from kgbuild.counts.counts_folder import read_folds, read_siblings, read_total
from kgbuild.counts.from_cohort import write_counts
from kgbuild.settings import CountSettings
from kgbuild.support.progress import silent
from tests import reference
from tests.counting.streams import ROOMY, count_stream, numbered_code_sets, stream_of, stream_of_columns

# Some share a partition, and some differ only in the bits that choose one.
HASHES = [0, 6, 7, 2**63, 2**63 + 6, 2**62 + 1, 2**64 - 1]
TERMS = [("a",), ("b",), ("c",), ("d",), ("a", "b"), ("a", "b", "c"), ("b", "e")]
UNUSED = [("c", "d"), ("z",)]
ROWS = st.lists(
    st.tuples(st.sampled_from(HASHES), st.integers(-4, 8), st.sampled_from(TERMS)), min_size=15, max_size=70
)
SIZES = st.sampled_from([1, 4, 9, 25, 1000])
PLANS = st.builds(MemoryPlan, st.just(10**9), SIZES, SIZES, SIZES, SIZES, SIZES)


def records_with_origins(rows, unit):
    """Each patient's (day, code, origin) list."""
    records = defaultdict(list)
    for patient, day, code_set in sorted(rows, key=lambda row: row[1]):
        for code in code_set:
            givers = {code_set}
            if unit == "days":
                givers = {other for *when, other in rows if when == [patient, day] and code in other}
            event = (day, code, code_set if givers == {code_set} and len(code_set) > 1 else None)
            if unit == "events" or event not in records[patient]:
                records[patient].append(event)
    return records


def brute_force(record, codes, window, unit):
    record = [event for event in record if event[1] in codes]
    counts = np.zeros((len(codes), len(codes)), np.int64)
    for (t, (day, code, origin)), (s, (other_day, other, other_origin)) in product(enumerate(record, 1), repeat=2):
        if unit == "days":
            together = t != s and abs(day - other_day) <= window
        else:
            together = 0 < abs(t - s) <= window and min(t, s) <= len(record) - window
        if together and not (code != other and origin is not None and origin == other_origin):
            counts[codes.index(code), codes.index(other)] += 1
    return counts


@pytest.mark.parametrize("unit", ["days", "events"])
@given(
    rows=ROWS,
    window=st.integers(0, 5),
    min_patients=st.integers(1, 3),
    folds=st.sampled_from([1, 2, 3, 2**31 - 1]),
    batch_rows=SIZES,
    plan=PLANS,
)
def test_any_batches_and_sizes_give_the_brute_force_counts(unit, rows, window, min_patients, folds, batch_rows, plan):
    window += unit == "events"
    records = records_with_origins(rows, unit)
    seen = [[code for _, code, _ in record] for record in records.values()]
    every_code = sorted({code for each in seen for code in each})
    codes = [code for code in every_code if sum(code in each for each in seen) >= min_patients]
    plain, damped, patients = defaultdict(int), defaultdict(int), defaultdict(int)
    for patient, record in records.items():
        own = brute_force(record, codes, window, unit)
        weight = reference.patient_weight(brute_force([(*e[:2], None) for e in record], every_code, window, unit))
        plain[patient % folds] += own
        damped[patient % folds] += own * weight
        patients[patient % folds] += any(code in codes for _, code, _ in record)
    used = sorted(fold for fold, matrix in plain.items() if matrix.any())
    options = {"window": window, "window_unit": unit, "min_patients": min_patients, "folds": folds}

    with tempfile.TemporaryDirectory() as name:
        stream = stream_of(rows, batch_rows, UNUSED)
        if len(codes) < 2 or not used:
            with pytest.raises(kgbuild.InputError, match=r"needs two codes|No patient has a pair"):
                count_stream(stream, Path(name), plan, **options)
            return
        counts = count_stream(stream, Path(name), plan, **options)
        for layer, expected in (("count", plain), ("damped", damped)):
            np.testing.assert_array_equal(read_total(counts, layer).toarray(), np.triu(sum(expected.values())))
            if folds > 1:
                found = [fold.toarray() for fold in read_folds(counts, layer)]
                np.testing.assert_array_equal(found, [np.triu(expected[fold]) for fold in used])
        assert counts.codes.to_numpy().tolist() == [
            [code, sum(code in each for each in seen), sum(each.count(code) for each in seen)] for code in codes
        ]
        siblings = {pair for *_, code_set in rows for pair in combinations(code_set, 2) if set(pair) <= set(codes)}
        assert [(codes[row], codes[column]) for row, column in read_siblings(counts)] == sorted(siblings)
    manifest, tally = counts.manifest, counts.manifest["rows"]
    assert (manifest["patients"], manifest["folds_used"]) == (sum(patients.values()), len(used))
    assert manifest["smallest_fold"] == min(patients[fold] for fold in used)
    assert manifest["rare_codes"] == len(every_code) - len(codes)
    assert (
        tally.pop("read") + manifest["extra_events"]
        == sum(len(code_set) for *_, code_set in rows)
        == sum(tally.values())
    )


def test_a_recurring_code_set_does_not_link_its_codes_but_another_source_does(tmp_path):
    recurring = [(1, 0, ("a", "b")), (1, 5, ("a", "b"))]
    assert count_stream(stream_of(recurring), tmp_path).matrix().toarray().tolist() == [[2, 0], [0, 2]]
    # The first `a` now has two sources, so it pairs with both of the `b`s.
    confirmed = [*recurring, (1, 0, ("a",))]
    assert count_stream(stream_of(confirmed), tmp_path).matrix().toarray().tolist() == [[2, 2], [2, 2]]


def test_the_codes_of_one_row_draw_no_warning_about_row_order(tmp_path):
    rows = [(1, day, code_set) for day, code_set in enumerate([("a", "b"), ("c",), ("a", "b"), ("c",)])]
    options = {"window": 1, "window_unit": "events"}
    assert count_stream(stream_of(rows), tmp_path, **options).manifest["warnings"] == []
    assert count_stream(stream_of([*rows, rows[0]]), tmp_path, **options).manifest["warnings"]


@pytest.mark.parametrize("days", [1, 200, 60_000, 2**32])
def test_long_records_are_sorted_by_day_and_keep_their_row_order(tmp_path, days):
    rng = np.random.default_rng(0)
    day = rng.choice(rng.integers(days, size=40) - days // 2, 400).tolist()
    rows = list(zip(rng.integers(2, size=400).tolist(), day, rng.choice(list("abcdef"), 400).tolist(), strict=True))
    plan = replace(ROOMY, run_rows=64)
    for unit, window in (("events", 2), ("days", min(days // 3, 2**31 - 1))):
        records, codes = reference.records_of(rows, unit)
        stream = stream_of([(patient, day, (code,)) for patient, day, code in rows], 50)
        np.testing.assert_array_equal(
            count_stream(stream, tmp_path, plan, window=window, window_unit=unit).matrix().toarray(),
            sum(reference.patient_counts(record, codes, window, unit) for record in records.values()),
        )


def test_rows_with_few_pairs_in_a_large_vocabulary(tmp_path):
    rng = np.random.default_rng(0)
    patient, code = np.repeat(np.arange(400), 3), rng.permutation(np.arange(1200) % 501)
    has = np.zeros((400, 501), int)
    has[patient, code] = 1
    counts = count_stream(stream_of_columns(patient, 0 * patient, code, numbered_code_sets(501)), tmp_path, folds=3)
    np.testing.assert_array_equal(counts.matrix().toarray(), has.T @ has - np.diag(has.sum(axis=0)))


def test_200_000_events_of_one_patient_within_one_window(tmp_path):
    # Taking these 40 billion pairs one by one would need minutes.
    day, code = np.divmod(np.arange(200_000), 200)
    counts = count_stream(stream_of_columns(0 * day, day, code, numbered_code_sets(200)), tmp_path, window=1000)
    np.testing.assert_array_equal(counts.matrix().toarray(), 1000**2 - 1000 * np.eye(200))
    assert counts.manifest["pairs"] == 200_000 * 199_999
    assert counts.manifest["damped_pairs"] == 200_000 * 199_999 * 8


def test_decoys_are_the_same_in_any_budget_and_siblings_stay_apart(tmp_path):
    rng = np.random.default_rng(0)
    code_sets = [*numbered_code_sets(20), ("x", "y")]
    columns = rng.integers(300, size=9000), rng.integers(200, size=9000), rng.integers(21, size=9000)
    found = []
    for plan in (
        ROOMY,
        MemoryPlan(10**9, run_rows=2000, chunk_events=300, piece_events=900, block_cells=90, sum_cells=300),
    ):
        stream = stream_of_columns(*columns, code_sets)
        with (
            sorted_cohort(stream, CountSettings(folds=3), plan, tmp_path) as cohort,
            with_decoys(cohort, 5, np.random.default_rng(1), tmp_path) as (planted, decoys),
        ):
            counts = write_counts(planted, stream.summary, plan, ThreadCounter(), tmp_path, silent)
        found.append(counts.matrix().toarray())
    np.testing.assert_array_equal(*found)
    codes = counts.codes["code"].tolist()
    x, y = codes.index("x"), codes.index("y")
    assert read_siblings(counts).tolist() == [[x, y]]
    assert found[0][x, y] == 0
    assert all(found[0][x, codes.index(decoy)] for decoy in decoys)
