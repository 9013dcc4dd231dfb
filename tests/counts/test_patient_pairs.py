import tempfile
from collections import defaultdict
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import binom

from kgbuild import InputError
from kgbuild.counting.cohort import sorted_cohort
from kgbuild.counting.median_gaps import may_have_order
from kgbuild.counting.pair_counter import ThreadCounter
from kgbuild.counts import patient_pairs_file
from kgbuild.counts.from_cohort import write_counts
from kgbuild.counts.patient_pairs_file import (
    PATIENT_PAIRS,
    merge_patient_pairs,
    read_patient_pairs,
    write_patient_pairs,
)
from kgbuild.settings import CountSettings
from kgbuild.support.parallel import thread_limit
from kgbuild.support.progress import silent
from tests.counting.streams import ROOMY, numbered_code_sets, stream_of, stream_of_columns

NUMBERS = ["both", "together", "row_first", "column_first", "row_leads", "column_leads"]
TIGHT = replace(ROOMY, chunk_events=4, piece_events=8, block_cells=3, sum_cells=3)
CODE_SETS = [*zip("abcde"), ("a", "b"), ("a", "c"), ("b", "c", "e")]
ROWS = st.lists(st.tuples(st.integers(1, 4), st.integers(-4, 9), st.sampled_from(CODE_SETS)), min_size=6, max_size=40)


def site_of(folder, codes, cells):
    return SimpleNamespace(path=folder, names=codes, manifest={"codes": len(codes), "patient_pairs": cells})


def counted(stream, folder, plan=ROOMY, dated=True, **options):
    folder.mkdir(exist_ok=True)
    with sorted_cohort(stream, CountSettings(**{"min_patients": 1} | options), plan, folder) as cohort:
        return site_of(folder, cohort.vocabulary.codes, write_patient_pairs(cohort, plan, folder, silent, dated=dated))


def merged(sites, folder, without=()):
    codes = pd.Index(sorted({code for site in sites for code in site.names} - set(without)))
    positions = [codes.get_indexer(site.names).astype(np.int32) for site in sites]
    return site_of(folder, list(codes), merge_patient_pairs(sites, positions, len(codes), folder, silent))


def read(site, columns=NUMBERS):
    return {
        (site.names[row], site.names[column]): values
        for batch in read_patient_pairs(site, columns)
        for row, column, *values in zip(*(batch[name].tolist() for name in ["row", "column", *columns]), strict=True)
    }


def medians(site):
    return {pair: days for pair, (days,) in read(site, ["median_days"]).items() if not np.isnan(days)}


def literal(rows, codes, window, unit="days"):
    """Each pair's numbers, and its gaps from the first code's first day to the second's."""
    records = defaultdict(list)
    for patient, day, code_set in sorted(rows, key=lambda row: row[1]):
        records[patient] += [(day, code, code_set) for code in code_set]
    numbers, gaps = defaultdict(lambda: np.zeros(6, int)), defaultdict(list)
    for record in records.values():
        first_visit = record[0][0]
        events = list(enumerate((event for event in record if event[1] in codes), 1))
        for pair in combinations(sorted({code for _, (_, code, _) in events}), 2):
            one, other = ([(at, day, origin) for at, (day, code, origin) in events if code == each] for each in pair)
            together = any(
                origin != other_origin
                and (
                    abs(day - other_day) <= window
                    if unit == "days"
                    else abs(at - other_at) <= window and min(at, other_at) <= len(events) - window
                )
                for (at, day, origin), (other_at, other_day, other_origin) in product(one, other)
            )
            first, last = np.sign(other[0][1] - one[0][1]), np.sign(one[-1][1] - other[-1][1])
            new = first_visit not in (one[0][1], other[0][1])
            numbers[pair] += [1, together, first > 0, first < 0, new and first > last, new and first < last]
            gaps[pair].append(other[0][1] - one[0][1])
    return {pair: each.tolist() for pair, each in numbers.items()}, gaps


def chain(patients, seed=0):
    """After a first visit, codes tend to come in the order d, a, c, b. Only `c` and `e` are rare."""
    rng = np.random.default_rng(seed)
    hashes = rng.integers(2**63, size=patients).tolist()
    usual = {"d": (10, 0.9), "a": (25, 0.95), "c": (40, 0.2), "b": (55, 0.9), "e": (30, 0.02)}
    return [(patient, 0, ("visit",)) for patient in hashes] + [
        (patient, day + int(rng.integers(-10, 40)), (code,))
        for patient in hashes
        for code, (day, share) in usual.items()
        if rng.random() < share
    ]


@pytest.mark.parametrize("unit", ["days", "events"])
@given(rows=ROWS, window=st.integers(0, 6), least=st.integers(1, 2), plan=st.sampled_from([ROOMY, TIGHT]))
def test_numbers_equal_a_literal_count_and_agree_with_the_total(unit, rows, window, least, plan):
    window += unit == "events"
    settings = CountSettings(window=window, window_unit=unit, min_patients=least, folds=1)
    assume(sum(len({each for each, _, own in rows if code in own}) >= least for code in "abcde") >= 2)
    with tempfile.TemporaryDirectory() as name:
        folder, stream = Path(name), stream_of(rows)
        with sorted_cohort(stream, settings, plan, folder) as cohort:
            codes = cohort.vocabulary.codes
            found = read(site_of(folder, codes, write_patient_pairs(cohort, plan, folder, silent, dated=True)))
            assert found == literal(rows, codes, window, unit)[0]
            if together := {pair for pair, numbers in found.items() if numbers[1]}:
                total = write_counts(cohort, stream.summary, ROOMY, ThreadCounter(), folder, silent).matrix()
                assert together == {(codes[a], codes[b]) for a, b in zip(*total.nonzero(), strict=True) if a < b}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    rows = chain(2600)
    return rows, counted(stream_of(rows), tmp_path_factory.mktemp("large"))


def test_thousands_of_patients_and_their_medians(large):
    rows, site = large
    numbers, gaps = literal(rows, site.names, 30)
    assert read(site) == numbers
    found = medians(site)
    assert {("a", "b"), ("a", "c"), ("a", "d"), ("b", "c"), ("b", "d")} <= found.keys()
    assert not any("visit" in pair for pair in found)
    for pair, days in found.items():
        direction = np.sign(numbers[pair][2] - numbers[pair][3])
        own = [direction * gap for gap in gaps[pair] if direction * gap > 0]
        assert days == pytest.approx(np.median(own), abs=0 if len(own) <= 1001 else 2)


@pytest.mark.parametrize(("sum_cells", "threads"), [(3, 1), (2500, 3)])
def test_nothing_depends_on_memory_or_threads(large, tmp_path, sum_cells, threads):
    rows, site = large
    plan = replace(TIGHT, run_rows=5000, chunk_events=700, piece_events=3000, sum_cells=sum_cells)
    with thread_limit(threads):
        other = counted(stream_of(rows, 4000), tmp_path, plan)
    assert (read(other), medians(other)) == (read(site), medians(site))


def test_without_dates_there_is_no_order(large, tmp_path):
    rows, site = large
    undated = counted(stream_of(rows), tmp_path, dated=False)
    assert read(undated) == {pair: [*numbers[:2], 0, 0, 0, 0] for pair, numbers in read(site).items()}
    assert not medians(undated)


def test_every_pair_that_passes_the_sign_tests_gets_a_median():
    patients = np.append(np.arange(6, 3000), [10**5, 10**7])
    fewer = binom.ppf(0.025, patients, 0.5)
    fewer -= binom.cdf(fewer, patients, 0.5) > 0.025
    more = patients - fewer

    def chosen(*numbers):
        return len(may_have_order(np.array([patients, *numbers], np.int32)))

    assert chosen(patients, more, fewer, more, fewer) == chosen(patients, fewer, more, fewer, more) == len(patients)
    assert chosen(patients, more, fewer, fewer, more) == chosen(0 * patients, more, fewer, more, fewer) == 0
    assert chosen(patients, more - 2, fewer + 2, more, fewer) == 0


def test_a_very_long_record_with_a_window_as_long(tmp_path):
    day = np.arange(400_000)
    code_sets = [*numbered_code_sets(2), ("x", "y"), ("x", "z")]
    site = counted(stream_of_columns(0 * day, day, day % 4, code_sets), tmp_path, window=len(day))
    assert [numbers[:2] for numbers in read(site).values()] == [[1, 1]] * 10


@given(rows=ROWS, without=st.sets(st.sampled_from("abcde"), max_size=2), batch=st.integers(1, 5))
def test_merged_parts_equal_the_whole(rows, without, batch):
    parts = [[row for row in rows if row[0] % 3 == part] for part in range(3)]
    parts = [part for part in parts if len({code for _, _, own in part for code in own}) >= 2]
    assume(parts)
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch:
        patch.setattr(patient_pairs_file, "_CELLS_READ_AT_ONCE", batch)
        sites = [counted(stream_of(part), Path(name, str(number)), window=2) for number, part in enumerate(parts)]
        whole = [row for part in parts for row in part]
        assert read(merged(sites, Path(name), without)) == literal(whole, set("abcde") - without, 2)[0]


def test_a_merged_median_weighs_the_sites_that_agree_with_the_sum(tmp_path):
    def site(patients, gap):
        days = {"visit": 0, "a": 50, "b": 50 + gap}
        rows = [(patient, day, (code,)) for patient in range(patients) for code, day in days.items()]
        return counted(stream_of(rows), tmp_path / str(gap))

    sites = [site(30, 10), site(10, 22), site(20, -7), site(2, 29)]
    assert medians(merged(sites, tmp_path)) == {("a", "b"): 13}
    assert medians(merged(sites[1:], tmp_path)) == {("a", "b"): 7}


def test_a_merge_needs_every_site_to_have_them(large, tmp_path):
    old = SimpleNamespace(path=tmp_path, names=["a", "b"], manifest={"codes": 2})
    assert merged([large[1], old], tmp_path).manifest["patient_pairs"] is None
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "damage",
    [
        lambda cells: cells[:-1],
        lambda cells: cells[::-1],
        lambda cells: cells.assign(column=cells["column"] + 1),
        lambda cells: cells.assign(column=cells["column"] - 1),
        lambda cells: cells.assign(together=cells["both"] + 1),
        lambda cells: cells.assign(row_leads=-1),
        lambda cells: cells.assign(both=cells["both"].where(cells["row"] > 0)),
        lambda cells: cells.drop(columns="row_first"),
    ],
)
def test_a_damaged_file_is_refused(large, tmp_path, damage):
    _, site = large
    damage(pd.read_parquet(site.path / PATIENT_PAIRS)).to_parquet(tmp_path / PATIENT_PAIRS)
    with pytest.raises(InputError, match=r"patient_pairs\.parquet is missing or damaged"):
        read(site_of(tmp_path, site.names, site.manifest["patient_pairs"]))
