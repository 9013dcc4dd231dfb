"""What the messages of `features`, `patient_codes` and `PatientVectors` say to do, done."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild import InputError, PatientVectors
from tests.advice.user import advice
from tests.downstream.ward import CODES, KIDNEY, LONELY, OBESITY, TARGET, write_map, write_ward

EVENTS = pd.DataFrame({"patient": ["a", "b"], "day": [1, 5], "code": [OBESITY, KIDNEY]})


@pytest.fixture
def graph(user):
    return write_ward(Path("graph")).path


def test_leaks(user, graph):
    command = ("features", graph, TARGET, "--drop-leaks")
    assert "sibling" in user.advises("leave them out with --drop-leaks", *command[:-1]).printed
    assert KIDNEY in user.advises("Give --map the table that the records were rolled up with", *command).printed
    outcome = user.runs(*command, "--map", write_map(Path("icd.csv")))
    assert [line.split()[0] for line in outcome.printed.splitlines() if "PheCode:" in line] == [OBESITY]
    assert "--" not in outcome.told


def test_a_filter_that_the_graph_cannot_apply(user):
    command = ("features", write_ward(Path("graph"), direct=None).path, TARGET)
    assert user.advises("for any of these codes. Leave out", *command, "--direct").failed
    assert OBESITY in user.runs(*command).printed


def test_patients_and_days_that_do_not_fit():
    for said, patients, before in [
        (advice("Give their identifiers as the records have them"), ["A", "B"], None),
        (advice("Give a list or one column of identifiers"), EVENTS, None),
        (advice("Give a list or one column of identifiers"), ["a", None], None),
        (advice("Give a list with a value for each, in order"), ["a", "b"], pd.Series({"b": 2, "a": 9})),
        (advice("Give a list with a value for each, in order"), ["a", "b"], [2]),
        (advice("Give a date, text like 2020-12-31, or a whole number"), ["a", "b"], [2, np.nan]),
        (advice("Give a date, text like 2020-12-31, or a whole number"), ["a", "b"], "01/02/2020"),
        (advice("Give both the same kind"), ["a", "b"], "2020-01-02"),
    ]:
        with pytest.raises(InputError, match=said):
            kgbuild.patient_codes(EVENTS, patients, before=before)
    assert list(kgbuild.patient_codes(EVENTS, ["a", "b"], before=[9, 2])) == [[OBESITY], []]


def test_input_that_is_not_a_row_for_each_patient(graph):
    for said, X in [
        (advice("Make that from a table of events with kgbuild.patient_codes"), EVENTS),
        (advice("Make that from a table of events with kgbuild.patient_codes"), EVENTS["code"]),
        (advice("Make that from a table of events with kgbuild.patient_codes"), pd.Series([[OBESITY], np.nan])),
        (advice("Give codes such as 'PheCode:250.2'"), [[OBESITY, 250.2]]),
        (advice("Give codes such as 'PheCode:250.2'"), [{OBESITY: 0}]),
        (advice("Give a DataFrame whose columns are codes"), np.ones((2, 2))),
        (advice("Roll them up as the graph's were"), [["E66.9"]]),
    ]:
        with pytest.raises(InputError, match=said):
            PatientVectors(graph).fit(X)
    raw = EVENTS.assign(code=["E66.9", "N18.9"])
    rolled_up = kgbuild.patient_codes(raw, ["a", "b"], vocabulary="ICD10CM", maps=write_map(Path("icd.csv")))
    for X in (rolled_up, [[OBESITY], [KIDNEY]], pd.DataFrame(np.eye(2), columns=[OBESITY, KIDNEY])):
        assert list(np.linalg.norm(PatientVectors(graph).fit_transform(X), axis=1)) == pytest.approx([1, 1])


def test_parameters_that_leave_nothing(graph):
    flat = write_ward(Path("flat"), rank=0).path
    for said, vectors, cure in [
        (advice('Use output="codes", with'), PatientVectors(flat, TARGET), {"output": "codes", "focus": "features"}),
        (advice('Use focus="none", and leave'), PatientVectors(graph, LONELY, focus="features"), {"focus": "none"}),
        (advice("Give both `target` and"), PatientVectors(graph, limit=2), {"target": TARGET, "focus": "features"}),
    ]:
        with pytest.raises(InputError, match=said):
            vectors.fit([CODES])
        assert vectors.set_params(**cure).fit_transform([CODES]).any()
