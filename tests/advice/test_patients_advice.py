"""What the messages about patients and --adjust say to do, done. A cure must give each event its right stratum."""

import logging
import re

import pytest

from kgbuild import InputError
from kgbuild.events.patients import strata
from tests.advice.user import advice
from tests.events.test_adjustment import DATED, OFFSETS, strata_of

SEXES = "patient,sex\n1,F\n2,M\n"
SITES = "patient,sex,site\n1,F,A\n2,M,B\n"
BY_SEX = ["female", "male"]
MANY = "patient,day,code\n" + "".join(f"{number},0,a\n" for number in range(120))
WIDE = "mrn_no,sex,dx1,dx2\n1,F,X:a,X:b\n2,M,X:a,\n"


def many(header, value):
    return f"patient,sex,{header}\n" + "".join(f"{number},F,{value(number)}\n" for number in range(120))


@pytest.fixture
def adjusted(user, caplog):
    """Each event's stratum, and all that was said."""

    def adjust(events=OFFSETS, patients=None, adjust=None, **options):
        caplog.clear()
        table = patients and user.saves("patients.csv", patients)
        source = table if events is patients else user.saves("events.csv", events)
        with caplog.at_level(logging.INFO, "kgbuild"):
            try:
                found, warnings = strata_of(source, table, adjust, **options)
            except InputError as error:
                return "refused", str(error)
        return found, f"{warnings} {caplog.text}"

    return adjust


# The message, what provokes it, and for each cure what it changes and the strata that it gives.
CASES = [
    (
        advice("Give it an `age` column, or leave age out"),
        {"patients": "patient,sex,birth_year\n1,F,1950\n2,M,1990\n"},
        ({"patients": "patient,birth_year,age\n1,1950,50\n2,1990,10\n"}, ["50-59", "10-19"]),
        ({"adjust": "sex"}, BY_SEX),
    ),
    (
        advice("No patient of the events is in"),
        {"events": "patient,day,code\n001,0,a\n002,0,a\n", "patients": SEXES},
        ({"patients": "patient,sex\n001,F\n002,M\n"}, BY_SEX),
    ),
    (
        advice("Correct its values, or --adjust"),
        {"patients": "patient,sex,age\n1,F,old\n2,M,young\n", "adjust": "sex,age"},
        ({"patients": "patient,sex,age\n1,F,80\n2,M,8\n"}, ["female 80-89", "male 0-9"]),
        ({"adjust": "sex"}, BY_SEX),
    ),
    (
        advice("nothing is adjusted for. See --patients"),
        {"events": "subject_id,time,code\n1,2000-01-01,a\n2,2000-01-01,a\n"},
        ({"patients": SEXES}, BY_SEX),
    ),
    (
        advice("Group such values to keep them"),
        {"events": MANY, "patients": many("site", lambda n: f"Clinic 7700{n // 6}"), "adjust": "site"},
        ({"patients": many("site", lambda n: "Clinics")}, ["clinics"] * 120),
    ),
    (
        advice("--adjust chooses other columns, or none"),
        {"patients": SITES},
        ({"adjust": "site"}, ["a", "b"]),
        ({"adjust": "none"}, None),
    ),
    (
        advice("Name the columns to adjust for with --adjust"),
        {"patients": "patient,site\n1,A\n2,B\n"},
        ({"adjust": "site"}, ["a", "b"]),
    ),
    (
        advice("Give --patients a table that has it"),
        {"adjust": "site"},
        ({"patients": SITES}, ["a", "b"]),
    ),
    (
        advice("With --adjust none, --patients is not read"),
        {"patients": SEXES, "adjust": "none"},
        ({"adjust": None}, BY_SEX),
    ),
    (
        advice("Call the column of identifiers `patient`"),
        {"patients": "who,sex\n1,F\n2,M\n"},
        ({"patients": SEXES}, BY_SEX),
    ),
    (
        advice("only its own rows can say who its patients are"),
        {"events": WIDE, "patients": "mrn_no,sex\n1,F\n2,M\n", "encounter": "row", "code_columns": ["dx*=prefixed"]},
        ({"patients": WIDE}, ["female", "female", "male"]),
        ({"patient_column": "mrn_no"}, ["female", "female", "male"]),
    ),
    (
        advice("whether the day or the month comes first, or has both"),
        {"events": DATED, "patients": "patient,dob\n1,01/07/1950\n2,02/07/1950\n"},
        ({"patients": "patient,dob\n1,1950-07-01\n2,1950-07-02\n"}, ["40-49", "50-59", "40-49"]),
        (
            {"events": "patient,date,code\n1,01/07/2000,a\n2,01/07/2000,a\n", "date_format": "%d/%m/%Y"},
            ["50-59", "40-49"],
        ),
    ),
    (
        advice(": the patient identifier is in scientific notation"),
        {"events": "patient,day,code\n123456789012,0,a\n", "patients": "patient,sex\n1.23457E+11,F\n"},
        ({"patients": "patient,sex\n123456789012,F\n"}, ["female"]),
    ),
    (
        advice("Group them into a few categories"),
        {"events": MANY, "patients": many("ward", lambda n: n // 2), "adjust": "sex,ward"},
        ({"patients": many("ward", lambda n: "AB"[n // 60])}, ["female a"] * 60 + ["female b"] * 60),
        ({"adjust": "sex"}, ["female"] * 120),
        ({"patients": many("ward_id", lambda n: n // 2), "adjust": "ward_id"}, [str(n // 2) for n in range(120)]),
    ),
    (
        re.compile("write it as male and female"),
        {"patients": "patient,sex\n1,2\n2,1\n"},
        ({"patients": "patient,sex\n1,female\n2,male\n"}, BY_SEX),
    ),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0].pattern[:30].replace("\\", ""))
def test_each_cure(adjusted, case):
    message, given, *cures = case
    assert message.search(told := adjusted(**given)[1]), told
    for change, expected in cures:
        found, told = adjusted(**given | change)
        assert found == expected, told


def test_too_many_strata(adjusted, monkeypatch):
    monkeypatch.setattr(strata, "MAX_STRATA", 2)
    given = {"events": MANY, "patients": many("site,ward", lambda n: f"{'AB'[n % 2]},{'CD'[n // 60]}")}
    assert advice("Adjust for fewer columns, or group").search(adjusted(**given, adjust="site,ward")[1])
    assert adjusted(**given, adjust="site")[0] == ["a", "b"] * 60
    grouped = many("site,ward", lambda n: f"{'AB'[n % 2]},C")
    assert adjusted(MANY, grouped, "site,ward")[0] == ["a c", "b c"] * 60


@pytest.fixture
def omop(user):
    user.saves("cdm/condition_occurrence.csv", "person_id,condition_start_date,condition_concept_id\n1,2000-01-01,5\n")
    return user.saves("cdm/person.csv", "person_id,gender_concept_id,year_of_birth\n1,8532,1955\n").parent


def test_a_table_of_patients_that_is_not_used(user, omop):
    sites = user.saves("sites.csv", "patient,site\n1,A\n")
    with pytest.raises(InputError, match=advice("Name the columns to adjust for with --adjust")):
        strata_of(omop, sites)
    with pytest.raises(InputError, match=advice("Add one, or leave out --patients")):
        strata_of(omop, sites, "sex")
    assert strata_of(omop, sites, "sex,site")[0] == ["female a"]
    assert strata_of(omop, None, "sex")[0] == ["female"]


def test_a_data_sets_patients_cannot_be_read(user, omop):
    user.saves("cdm/person.csv", "person_id,gender_concept_id,year_of_birth\n1.23457E+11,8532,1955\n")
    with pytest.raises(InputError, match=advice("To do without the patients' sex and age")):
        strata_of(omop)
    assert strata_of(omop, adjust="none")[0] is None
