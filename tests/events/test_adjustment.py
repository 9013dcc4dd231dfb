"""Reading who the patients are, from a table of the user's or from a data set."""

import logging
from collections import Counter
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild import InputError
from kgbuild.events.patients.facts import Fact
from kgbuild.events.patients.values import BAND_LABELS, band_of
from kgbuild.events.reader import open_events
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.settings.patient_settings import PatientSettings

DATED = "patient,date,code\n1,2000-06-30,a\n1,2000-07-01,a\n2,2000-07-01,a\n"
OFFSETS = "patient,day,code\n1,0,a\n2,0,a\n"


def strata_of(events, patients=None, adjust=None, **options):
    """Each event's values, in the order of the columns, and the warnings."""
    asked = PatientSettings(patients=patients, adjust=adjust)
    stream = open_events(events, ReadSettings(**options), patients=asked, counting=CountSettings(min_patients=1))
    batches = list(stream.batches)
    strata, warnings = stream.summary.strata, " ".join(stream.summary.warnings)
    if strata is None:
        return None, warnings
    entry = strata.entries_of(np.concatenate([batch.patient_hashes[batch.patient] for batch in batches]))
    day = np.concatenate([batch.day for batch in batches])
    band = (strata.birthdays[strata.life[entry]] <= day[:, None]).sum(axis=1)
    labels = map(strata.label, (strata.group[entry] * strata.bands + band).tolist())
    return [" ".join(str(label[column]) for column in strata.columns) for label in labels], warnings


@pytest.mark.parametrize(
    ("band", "ages"),
    [
        ("0-9", ["0", "0.9", "<1", "11 months", "28|days", "11|Months"]),
        ("0-9", ["1", "9,9", "12|months", "400 days"]),
        ("40-49", ["40", "49.0", "4.5E+01", "44 years", "40-49", "44|", "44|years"]),
        ("90+", ["90", "> 89", ">=90", "90+", "125"]),
        (None, ["", "NA", "-1", "999", "85+", "18-44", "<18", "old", "44|furlongs"]),
    ],
)
def test_ages_fall_in_bands(band, ages):
    assert [BAND_LABELS[band_of(*age.split("|")) or 0] for age in ages] == [band] * len(ages)


@pytest.mark.parametrize(
    ("table", "strata"),
    [
        ("patient,sex\n1,M\n2,woman\n", ["male", "male", "female"]),
        ("Person ID;Gender\n1.0;8532\n2;?\n3;m\n", ["female", "female", "None"]),
        ("id,age,age_unit\n1,20,days\n2,20,years\n", ["0-9", "0-9", "20-29"]),
        ("patient,birth_year\n1,1950\n2,1999.0\n", ["40-49", "50-59", "0-9"]),
        ("patient,dob,age\n1,1910-07-01,5\n2,,33\n", ["80-89", "90+", "30-39"]),
        ("patient,dob\n1,01/07/1990\n2,31/12/2005\n", ["0-9", "10-19", "None"]),
        ("patient,dob\n1,01-Jul-40\n2,1980\n", ["50-59", "60-69", "20-29"]),
        ("patient,sex,age\n1,F,50\n1,female,51\n1,,\n", ["female 50-59", "female 50-59", "None None"]),
    ],
)
def test_a_table_gives_each_event_its_stratum(saved, table, strata):
    found, warnings = strata_of(saved(DATED), saved(table, "who.csv"))
    assert found == strata
    assert "differ" not in warnings


def test_rows_that_differ_are_reported_without_their_patient(saved):
    events = saved("patient,day,code,sex,age\nAnn,0,a,F,49\nAnn,400,a,M,50\nBo,0,a,M,3\n")
    found, warnings = strata_of(events, events)
    assert found == ["None 40-49", "None 40-49", "male 0-9"]
    assert "1 patient(s) differ in sex" in warnings
    assert "1 patient(s) differ in age" in warnings
    assert "Ann" not in warnings


def test_a_wide_table_without_identifiers_is_its_own_table_of_patients(saved):
    events = saved("sex,dx1,dx2\nM,a,b\n,,\nF,a,\n")
    options = {"code_columns": ["dx*=prefixed"], "unmapped": "keep"}
    assert strata_of(events, events, **options)[0] == ["male", "male", "female"]
    with pytest.raises(InputError, match="has no patient column"):
        strata_of(events, saved("sex\nF\nF\nM\n", "who.csv"), **options)


def test_a_data_frame_and_other_columns(saved):
    born = pd.to_datetime(["1990-07-01", None])
    who = pd.DataFrame({"patient": [1, 2], "Site Name": ["North ", "north"], "birth_date": born, "sex": [1, 2]})
    found, warnings = strata_of(saved(DATED), who.set_index("patient"), "site name,age,sex")
    assert found == ["north 0-9 1", "north 10-19 1", "north None 2"]
    assert "sex as a number" in warnings


def test_the_format_of_the_events_dates_need_not_be_that_of_births(saved):
    events = saved("patient,date,code\n1,01/07/2000,a\n")
    for born in ("1990-07-01", "01/07/1990"):
        assert strata_of(events, saved(f"patient,dob\n1,{born}\n", "who.csv"), date_format="%d/%m/%Y")[0] == ["10-19"]


def table_with(**columns):
    return pd.DataFrame({"patient": range(len(next(iter(columns.values())))), **columns}).to_csv(index=False)


@pytest.mark.parametrize(
    ("table", "adjust", "problem"),
    [
        ("patient,sex\n001,M\n002,F\n", None, "No patient of the events is in who.csv.*leading zeros"),
        ("patient,sex\n", None, "No patient of the events"),
        ("name,sex\n1,M\n", None, "has no `patient`"),
        ("patient,site\n1,a\n", None, "no `sex` or `age` column.*--adjust"),
        ("patient,sex\n1,M\n", "sex,site", "no `site` column"),
        ("patient,sex\n1,M\n1.23457E+11,F\n", None, "line 3.*scientific notation"),
        ("patient,sex,age\n1,M,old\n", "sex,age", "no `age` that can be read"),
        ("patient,birth_year\n1,1950\n", None, "no calendar dates"),
        ("patient,dob\n1,03/04/1950\n", None, "^(?!.*1950).*the day or the month comes first"),
        ("patient,sex\n1,M\n", "patient", "looks like an identifier"),
        pytest.param(table_with(ssn=[f"s{n}" for n in range(20)]), "ssn", "looks like an identifier", id="ssn"),
        pytest.param(table_with(bmi=np.arange(200) % 20 + 0.5), "bmi", "looks like a measurement", id="fractions"),
        pytest.param(table_with(kg=np.arange(600) % 60), "kg", "looks like a measurement", id="whole numbers"),
        pytest.param(table_with(dod=[f"2001-01-1{n}" for n in range(9)] * 9), "dod", "looks like a date", id="dates"),
        pytest.param(
            table_with(a=np.arange(2_500) % 50, b=np.arange(2_500) // 50), "a,b", "more than 2,000 strata", id="strata"
        ),
    ],
)
def test_a_faulty_table_is_refused(saved, table, adjust, problem):
    with pytest.raises(InputError, match=problem):
        strata_of(saved(OFFSETS), saved(table, "who.csv"), adjust)


def test_a_table_of_events_is_adjusted_only_when_asked(saved):
    assert strata_of(saved(OFFSETS)) == (None, "")
    with pytest.raises(InputError, match="Give --patients"):
        strata_of(saved(OFFSETS), adjust="sex")


def test_omop_gives_sex_and_age(saved, caplog):
    rows = "".join(f"{person},2000-03-01,5\n" for person in (1, 2, 3))
    omop = saved(f"person_id,condition_start_date,condition_concept_id\n{rows}", "omop/conditions.csv").parent
    with caplog.at_level(logging.INFO, "kgbuild"):
        assert strata_of(omop)[0] is None
    assert "nothing is adjusted for" in caplog.text

    header = "person_id,gender_concept_id,year_of_birth,month_of_birth,day_of_birth,birth_datetime,care_site_id\n"
    saved(f"{header}1,8507,1950,3,1,,7\n2,8532,1950,,,,7\n3,0,1950,,,1950-01-05 00:00:00,8\n", "omop/person.csv")
    assert strata_of(omop)[0] == ["male 50-59", "female 40-49", "None 50-59"]
    assert strata_of(omop, adjust="care_site_id")[0] == ["7", "7", "8"]
    assert strata_of(omop, adjust="none")[0] is None
    wards = saved("patient,ward\n1,a\n2,b\n", "wards.csv")
    assert strata_of(omop, wards, "sex,ward")[0] == ["male a", "female b", "None None"]

    saved(f"{header}9,8507,1950,3,1,,7\n", "omop/person.csv")
    found, warnings = strata_of(omop)
    assert found is None
    assert "Nothing was adjusted for" in warnings


@pytest.mark.parametrize(
    "patients",
    [
        "subject_id,gender,anchor_age,anchor_year\n1,F,59,2150\n2,M,91,2150\n",
        "ROW_ID,SUBJECT_ID,GENDER,DOB\n8,1,F,2091-01-01 00:00:00\n9,2,M,1850-01-02 00:00:00\n",
    ],
)
def test_mimic_gives_sex_and_age(saved, patients):
    saved(patients, "mimic/patients.csv")
    labs = saved("subject_id,charttime,itemid\n1,2150-01-02,5\n1,2151-01-02,5\n2,2150-01-02,5\n", "mimic/labevents.csv")
    assert strata_of(labs.parent)[0] == ["female 50-59", "female 60-69", "male 90+"]


def test_meds_gives_sex_and_age_in_any_shard(saved):
    saved("subject_id,time,code\n1,2000-01-01,a\n2,2000-01-01,a\n3,2000-01-01,a\n", "meds/0.csv")
    static = "subject_id,time,code\n1,,GENDER//F\n1,1950-01-01,MEDS_BIRTH\n2,,Gender/M\n3,1999-06-01,MEDS_BIRTH\n"
    assert strata_of(saved(static, "meds/1.csv").parent)[0] == ["female 50-59", "male None", "None 0-9"]


@given(st.lists(st.lists(st.tuples(st.integers(0, 5), st.integers(-1, 3)))))
def test_a_fact_keeps_each_patient_s_least_and_greatest_value(batches):
    fact, values = Fact(), {}
    for rows in batches:
        fact.add(np.arange(6, dtype=np.uint64), *np.array(rows, np.int32).reshape(-1, 2).T)
        for patient, value in rows:
            if value >= 0:
                values.setdefault(patient, []).append(value)
    assert list(zip(*fact.stated(), strict=True)) == sorted((who, min(own), max(own)) for who, own in values.items())


def test_the_public_tables_of_patients_are_read(public_data):
    person = pd.read_csv(public_data / "eunomia/person.csv.gz")
    events = person[["person_id"]].assign(date=date(2020, 12, 31), code="a")
    ages = pd.cut(2020 - person["year_of_birth"], [0, *range(10, 100, 10), 200], right=False, labels=BAND_LABELS[1:])
    expected = person["gender_source_value"].map({"M": "male ", "F": "female "}) + ages.astype(str)
    assert strata_of(events, public_data / "eunomia/person.csv.gz")[0] == expected.tolist()

    path = public_data / "nhds_2010/discharges.csv.gz"
    discharges = pd.read_csv(path, usecols=["id", "age", "age_unit"])
    bands = Counter(strata_of(discharges[["id"]].assign(day=0, code="a"), path, "age")[0])
    assert bands["0-9"] == ((discharges["age_unit"] != "years") | (discharges["age"] < 10)).sum()
    assert "None" not in bands
