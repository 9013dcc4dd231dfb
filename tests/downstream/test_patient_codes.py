from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kgbuild
from tests.downstream.ward import KIDNEY, OBESITY, TARGET

EVENTS = pd.DataFrame(
    [
        (7, "2020-03-01", "E11.22"),
        (7, "2020-01-01", "E66.9"),
        (7, "2020-01-01", "E669"),
        (8, "2020-02-01", "E11.9"),
        (7, "2020-02-01", "E66.9"),
        (9, "2020-02-01", "E11.9"),
    ],
    columns=["patient", "date", "code"],
)


def read(icd_map, patients, events=EVENTS, **options):
    return kgbuild.patient_codes(events, patients, vocabulary="ICD10CM", maps=icd_map, **options)


@pytest.mark.parametrize("patients", [[8, 1, 7], ["8", "1", " 7"], np.array([8.0, 1, 7]), pd.Series([8, 1, 7])])
def test_raw_codes_are_rolled_up_for_the_patients_asked_for(icd_map, patients, caplog):
    rows = read(icd_map, patients)
    assert list(rows) == [[TARGET], [], [OBESITY, OBESITY, "PheCode:250.22", KIDNEY]]
    assert list(rows.index) == list(patients)
    assert "1 of 3 patients have no event" in caplog.text


@pytest.mark.parametrize(
    "day", ["2020-02-01", date(2020, 2, 1), pd.Timestamp("2020-02-01 23:00-05:00"), np.datetime64("2020-02-01")]
)
def test_the_day_itself_is_too_late(icd_map, day):
    assert list(read(icd_map, [7, 8], before=day)) == [[OBESITY], []]


def test_a_patient_may_have_several_index_dates(icd_map):
    cohort = pd.DataFrame({"patient": [7, 7], "day": pd.to_datetime(["2020-02-02", "2020-01-02"])}, index=[5, 3])
    assert list(read(icd_map, cohort["patient"], before=cohort["day"])) == [[OBESITY] * 2, [OBESITY]]


def test_records_without_dates(icd_map):
    assert list(read(icd_map, [8], EVENTS.drop(columns="date"), encounter="patient")) == [[TARGET]]


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(-3, 3), st.sampled_from(["X:1", "X:2"])), min_size=1),
    st.lists(st.integers(-4, 4), min_size=3, max_size=3),
)
def test_against_plain_python(rows, limits):
    found = kgbuild.patient_codes(pd.DataFrame(rows, columns=["patient", "day", "code"]), list("cab"), before=limits)
    assert list(found) == [
        [code for owner, day, code in sorted(set(rows)) if owner == patient and day < limit]
        for patient, limit in zip("cab", limits, strict=True)
    ]


def test_no_message_shows_an_identifier(ward, caplog, capsys):
    marker = "90817263"
    events = pd.DataFrame({"patient": [marker, "b", "b"], "day": 1, "code": [OBESITY, marker, OBESITY]})
    assert list(kgbuild.patient_codes(events, ["b", f"{marker}0"])) == [[OBESITY], []]
    vectors, told = kgbuild.PatientVectors(ward), []
    vectors.fit([[OBESITY]]).transform([[marker]])
    for attempt in (
        lambda: kgbuild.patient_codes(events, [f"{marker}0"]),
        lambda: kgbuild.patient_codes(events, ["b"], before=[f"x{marker}"]),
        *(lambda X=X: vectors.fit(X) for X in (events, [[marker]], [marker], np.array([int(marker)]), marker)),
        lambda: vectors.fit(pd.DataFrame({OBESITY: [1, marker]})),
    ):
        with pytest.raises(kgbuild.InputError) as raised:
            attempt()
        told.append(str(raised.value))
    assert "lacks the codes of 100%" in caplog.text
    assert marker not in "".join([*told, caplog.text, *capsys.readouterr()])
