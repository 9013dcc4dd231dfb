"""The profile's totals against plain counting, and each finding on records with and without its fault."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgbuild
from kgbuild.events.code_sharing import CodeSharing
from kgbuild.events.patient_ids import hash_patients
from kgbuild.events.profile.distinct_patients import DistinctPatients
from kgbuild.events.profile.row_sample import RowSample
from kgbuild.events.stream import EventBatch
from kgbuild.simulation import simulate_clinic

START = date(2012, 1, 1)


def stays(prefix="PheCode", shift=0, patients=range(200), years=8, seed=0):
    """Each patient has one stay, on a day that is theirs in every table, with three of twenty codes."""
    rng = np.random.default_rng(seed)
    shifts = np.broadcast_to(shift, len(patients)).tolist()
    rows = [
        (f"p{patient}", str(START + timedelta(patient * 7919 % (365 * years) + own + day)), f"{prefix}:{100 + code}")
        for patient, own in zip(patients, shifts, strict=True)
        for day, code in enumerate(rng.choice(20, 3, replace=False).tolist())
    ]
    return pd.DataFrame(rows, columns=["patient", "date", "code"])


def findings(*frames, **options):
    profile = kgbuild.check(list(frames), **options)
    return " ".join(profile.warnings), " ".join(profile.errors)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 400), st.sampled_from("PRX"), st.integers(1, 3)), min_size=1)
)
def test_totals_are_those_of_the_rows(rows):
    prefixes = {"P": "PheCode", "R": "RXNORM", "X": "X"}
    frame = pd.DataFrame(
        [(f"p{who}", str(START + timedelta(day)), f"{prefixes[kind]}:10{code}", kind) for who, day, kind, code in rows],
        columns=["patient", "date", "code", "note"],
    )
    profile = kgbuild.check(frame, min_patients=1)

    def totals(own):
        return {"used": len(own), "patients": own.patient.nunique(), "first": own.date.min(), "last": own.date.max()}

    names = {"P": "PheCode", "R": "RxNorm", "X": "Other"}
    assert profile.domains == [
        {"name": names[kind], "codes": own.code.nunique(), **totals(own)} for kind, own in frame.groupby("note")
    ]
    assert totals(frame).items() <= profile.tables[0].items()


@given(st.lists(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 8), st.booleans()), min_size=1), min_size=1))
def test_the_patients_of_each_code_are_counted_up_to_enough(batches):
    sharing, hashes = CodeSharing(enough=4), hash_patients(map(str, range(9)))
    for batch in batches:
        code, patient, wanted = map(np.array, zip(*batch, strict=True))
        sharing.add(np.arange(6), code, wanted, hashes, patient)
        if len(batch) % 2:
            sharing.patients()
    pairs = {(code, patient) for batch in batches for code, patient, wanted in batch if wanted}
    assert sharing.patients().tolist() == [min(4, sum(code == each for each, _ in pairs)) for code in range(6)]


def test_many_patients_are_estimated():
    patients, hashes = DistinctPatients(kept=4096), hash_patients(map(str, range(60_000)))
    for part in np.array_split(np.tile(hashes, 2), 37):
        patients.add(part)
    assert patients.number() == pytest.approx(60_000, rel=3 / 64)


def test_the_sample_has_whole_records_whatever_the_order_of_the_rows():
    hashes, samples = hash_patients(map(str, range(400))), []
    rows = np.array([(patient, day, patient) for patient in range(400) for day in range(5)], np.int32)
    for order in (rows, np.random.default_rng(0).permutation(rows)):
        sample = RowSample(most_rows=300)
        for part in np.array_split(order, 7):
            sample.add(EventBatch(*part.T, hashes), file=0)
        samples.append(sample.rows())
    assert sorted(samples[0].code_set) == sorted(samples[1].code_set)
    assert set(np.bincount(samples[0].patient)) == {5}
    assert len(samples[0].day) * samples[0].weight == pytest.approx(2_000, rel=0.3)


def test_a_simulated_clinic_has_no_finding():
    assert findings(simulate_clinic(patients=1_500).events) == ("", "")


@pytest.mark.parametrize("day", ["1911-11-11", "2015-06-15", "2919-01-01"])
def test_a_crowded_day(day):
    extra = stays(patients=range(40), seed=1).assign(date=day)
    assert f"{day} has 4" in findings(pd.concat([stays(), extra]))[0]


def test_a_busy_day_with_few_of_the_patients_is_a_note():
    extra = stays(patients=range(40), seed=1).assign(date="2015-06-15")
    profile = kgbuild.check(pd.concat([stays(patients=range(1_000)), extra]))
    assert (profile.warnings, "2015-06-15 has 4" in profile.notes[0]) == ([], True)


def test_an_offset_far_from_all_others_is_crowded_but_day_0_is_not():
    days = [(f"p{each}", day, f"X:{each % 7}{day}") for each in range(60) for day in (0, 1 + each % 30)]
    frame = pd.DataFrame(days, columns=["patient", "day", "code"])
    assert findings(frame) == ("", "")
    frame = pd.concat([frame, frame[:40:2].assign(day=-999)])
    assert "day -999 has 20 patients" in findings(frame)[0]
    assert "has 20" not in findings(frame, missing_dates=["-999"])[0]


@pytest.mark.parametrize("ending", ["-01", "-07-01"])
def test_dates_that_were_all_rounded_are_not_crowded(ending):
    frame = stays(patients=range(1_000), years=20)
    assert findings(frame.assign(date=frame.date.str[: 10 - len(ending)] + ending)) == ("", "")


@pytest.mark.parametrize(
    ("prefix", "shift", "cause"),
    [
        ("RXNORM", 36_524, "lost its century"),
        ("RXNORM", 1_462, "two date systems"),
        ("RXNORM", -21_916, "SAS or Stata are taken"),
        ("RXNORM", 365, "shifted differently"),
        ("PheCode", 1_462, "two date systems"),
        ("RX", 3_653, "those of R or Unix"),
        ("RXNORM", np.random.default_rng(0).integers(-20_000, 20_000, 200), "shifted separately"),
    ],
)
def test_files_that_lie_apart_stop_a_build(prefix, shift, cause):
    assert cause in findings(stays(), stays(prefix, shift, seed=1))[1]


def test_domains_of_one_file_that_lie_apart_stop_it_too():
    assert "(PheCode) and DataFrame (RxNorm)" in findings(pd.concat([stays(), stays("RXNORM", 25_569)]))[1]


def test_one_of_many_parts_a_century_off():
    parts = [stays(shift=36_524 * (seed == 17), patients=range(seed, seed + 30), seed=seed) for seed in range(55)]
    assert "100 years later" in findings(*parts)[1]


@pytest.mark.parametrize("prefixes", [["PheCode"] * 6, ["PheCode", "RXNORM"] * 3, ["ICD9"] * 3 + ["ICD10"] * 3])
def test_files_by_year_are_no_finding(prefixes):
    a_year = len(set(prefixes[:2]))
    frames = [stays(each, 365 * (at // a_year), years=1, seed=at) for at, each in enumerate(prefixes)]
    warnings, errors = findings(*frames)
    assert ("overlap" in warnings, errors) == (False, "")


def test_sparse_records_are_only_a_warning():
    warnings, errors = findings(stays(), stays("RXNORM", np.random.default_rng(0).integers(-2_900, 2_900, 200)))
    assert ("hardly overlap" in warnings, errors) == (True, "")


def test_files_without_a_common_patient():
    others = range(500, 700)
    assert "no patient in common" in findings(stays(), stays("RXNORM", patients=others))[0]
    assert findings(stays(), stays(patients=others)) == ("", "")


@pytest.mark.parametrize("days_later", [0, 2])
def test_one_item_under_two_codes(days_later):
    frame = stays(patients=range(400))
    twin = stays(patients=range(400), shift=days_later).query("code == 'PheCode:107'").assign(code="X:stop")
    warnings, _ = findings(pd.concat([frame, twin[1:]]))
    assert "1 group(s) of codes nearly always occur together: PheCode:107, X:stop." in warnings
    assert findings(pd.concat([frame, twin[::2]])) == ("", "")


def test_a_panel_of_labs_is_a_note():
    frame = stays("Lab", patients=range(400))
    profile = kgbuild.check(pd.concat([frame, frame[frame.code == "Lab:100"].assign(code="Lab:K")]))
    assert (profile.warnings, "Lab:100, Lab:K" in profile.notes[0]) == ([], True)


def test_parts_are_summed_up_unless_each_has_a_plain_name_and_many_patients(user):
    for number, name in enumerate(["diagnoses", "drugs"]):
        user.saves(f"plain/{name}.csv", stays(seed=number).to_csv(index=False))
        user.saves(f"named/Okonkwo{number}.csv", stays(seed=number).to_csv(index=False))
    assert [each["name"] for each in kgbuild.check("plain").tables] == ["diagnoses.csv", "drugs.csv"]
    (entry,) = kgbuild.count("named", "both", folds=1).manifest["inputs"]
    assert (entry["file"], entry["files"], entry["rows"]) == ("named (2 files)", 2, 1_200)
    kgbuild.count("plain/drugs.csv", "one", folds=1)
    with pytest.raises(kgbuild.InputError, match="both hold the counts of a part of named"):
        kgbuild.merge(["both", "one"], "sum")


def test_the_command_and_the_head_of_a_build(user):
    frame = stays().assign(ward="a")
    frame.loc[0, "date"] = "9999-12-31"
    user.saves("events.csv", frame.to_csv(index=False))
    printed = user.runs("check", "events.csv").printed
    assert printed.splitlines() == [
        "File        Rows  Used  Patients  From     To",
        "events.csv   600   599       200  2012-01  2019-12",
        "",
        "Domain   Codes  Used  Patients  From     To",
        "PheCode     20   599       200  2012-01  2019-12",
        "",
        "Columns of events.csv:",
        "  patient: the patient",
        "  date: dates",
        "  code: codes as typed",
        "  1 other(s): not used",
        "",
        'Warning: events.csv: took 9999-12-31 for "no date", as exports write it.',
        "Warning: events.csv: skipped 1 row(s): no date.",
    ]
    assert json.loads(user.runs("check", "events.csv", "--format", "json").printed)["patients"] == 200
    told = user.runs("build", "events.csv", "--out", "graph", "--folds", 2).told
    assert printed.replace("Warning: ", "") in told
    assert told.count("skipped 1 row") == 1
    stored = kgbuild.Graph("graph").manifest["profile"]["tables"][0]
    assert (stored["first"], stored["last"]) == ("2012", "2019")
