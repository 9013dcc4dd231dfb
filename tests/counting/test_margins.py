"""Each stratum's margins, against a literal loop and against the total counts."""

import json
import tempfile
from collections import Counter, defaultdict
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from kgbuild import InputError
from kgbuild.counting.cohort import sorted_cohort
from kgbuild.counting.decoys import with_decoys
from kgbuild.counting.pair_counter import ThreadCounter
from kgbuild.counts.counts_folder import read_total
from kgbuild.counts.from_cohort import write_counts
from kgbuild.counts.strata_file import read_strata, read_stratum_margins
from kgbuild.events.patients.strata import make_strata
from kgbuild.events.stream import ReadSummary
from kgbuild.settings import CountSettings
from kgbuild.support.progress import silent
from tests import reference
from tests.counting.streams import ROOMY, count_stream, stream_of
from tests.counting.test_streaming import HASHES, PLANS, ROWS, TERMS, brute_force, records_with_origins

DAY_0 = date(2021, 2, 27).toordinal()
# Most have a birthday that starts a band among the events. The last of the hashes is not listed.
PATIENTS = [
    ("female", date(2020, 2, 29)),
    ("male", date(2011, 2, 27)),
    ("male", date(1931, 3, 2)),
    (None, date(2022, 2, 28)),
    ("female", date(2011, 2, 25)),
    ("male", None),
]
WHO = defaultdict(lambda: (None, None), zip(HASHES, PATIENTS, strict=False))


def adjusted_stream(rows):
    listed = sorted(HASHES[: len(PATIENTS)])
    sexes = ["female", "male"]
    sex = np.array([sexes.index(WHO[each][0]) if WHO[each][0] else -1 for each in listed] + [-1], np.int32)
    birth = np.array([WHO[each][1].toordinal() if WHO[each][1] else -1 for each in listed] + [-1], np.int32)
    stream = stream_of([(patient, DAY_0 + day, codes) for patient, day, codes in rows])
    stream.summary.strata = make_strata(
        ["sex", "age"], np.array(listed, np.uint64), {"sex": (sex, sexes)}, np.full_like(sex, -1), birth
    )
    return stream


def stratum_of(patient, day):
    (sex, born), today = WHO[patient], date.fromordinal(DAY_0 + day)
    age = born and today.year - born.year - ((today.month, today.day) < (born.month, born.day))
    if age is None or age < -1:
        return sex, None
    decade = age // 10 * 10
    return sex, "0-9" if age < 10 else "90+" if age >= 90 else f"{decade}-{decade + 9}"


def literal_margins(records, codes, window, unit):
    every = sorted({code for record in records.values() for _, code, _ in record})
    margins, patients = defaultdict(lambda: np.zeros((2, len(codes)), np.int64)), Counter()
    for patient, whole in records.items():
        weight = reference.patient_weight(brute_force([(*each[:2], None) for each in whole], every, window, unit))
        record = [event for event in whole if event[1] in codes]
        patients.update({stratum_of(patient, day) for day, _, _ in record})
        for (t, (day, code, origin)), (s, (other_day, other, other_origin)) in product(enumerate(record, 1), repeat=2):
            if unit == "days":
                together = abs(day - other_day) <= window
            else:
                together = abs(t - s) <= window and min(t, s) <= len(record) - window
            if together and code != other and (origin is None or origin != other_origin):
                margins[stratum_of(patient, day)][:, codes.index(code)] += (1, weight)
    return {stratum: (number, *margins[stratum].tolist()) for stratum, number in patients.items()}


def assert_margins_add_up(counts):
    for layer in ("count", "damped"):
        upper = np.triu(read_total(counts, layer).toarray(), 1)
        assert read_stratum_margins(counts, layer).sum(axis=1).tolist() == (upper + upper.T).sum(axis=1).tolist()


@pytest.mark.parametrize("unit", ["days", "events"])
@settings(max_examples=20)
@given(rows=ROWS, window=st.integers(0, 5), min_patients=st.integers(1, 4), folds=st.integers(1, 2), plan=PLANS)
def test_margins_are_the_literal_ones_and_add_up_to_the_total(unit, rows, window, min_patients, folds, plan):
    window += unit == "events"
    options = {"window": window, "window_unit": unit, "min_patients": min_patients, "folds": folds}
    with tempfile.TemporaryDirectory() as folder:
        try:
            counts = count_stream(adjusted_stream(rows), Path(folder), plan, **options)
        except InputError as error:
            assume(not str(error).startswith(("A graph needs two codes", "No patient has a pair")))
            raise
        assert_margins_add_up(counts)
        labelled = [(json.loads(each.label), each) for each in read_strata(counts)]
        codes = counts.codes["code"].tolist()
    found = {(who["sex"], who["age"]): (s.patients, s.plain.tolist(), s.damped.tolist()) for who, s in labelled}
    records = records_with_origins(rows, unit)
    assert found == literal_margins(records, codes, window, unit)
    seen = {(patient, *stratum_of(patient, e[0])) for patient in records for e in records[patient] if e[1] in codes}
    assert counts.manifest["strata"] == {
        "columns": ["sex", "age"],
        "strata": len(found),
        "smallest": min(patients for patients, _, _ in found.values()),
        "missing": {
            "sex": len({patient for patient, sex, _ in seen if sex is None}),
            "age": len({patient for patient, _, age in seen if age is None}),
        },
    }


def test_the_side_run_with_decoys_keeps_the_strata(tmp_path):
    rng = np.random.default_rng(0)
    rows = [(HASHES[rng.integers(7)], int(rng.integers(-40, 40)), TERMS[rng.integers(7)]) for _ in range(600)]
    plain = count_stream(adjusted_stream(rows), tmp_path / "plain", folds=2)
    with (
        sorted_cohort(adjusted_stream(rows), CountSettings(min_patients=1, folds=2), ROOMY, tmp_path) as cohort,
        with_decoys(cohort, 2, rng, tmp_path) as (planted, _),
    ):
        side = write_counts(planted, ReadSummary(), ROOMY, ThreadCounter(), tmp_path, silent)
    assert len(side.codes) == len(plain.codes) + 2
    assert [each[:2] for each in read_strata(side)] == [each[:2] for each in read_strata(plain)]
    assert_margins_add_up(side)
