"""What the messages about OMOP, MIMIC and MEDS say to do, done."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from kgbuild import InputError
from kgbuild.events import source_codes
from tests.advice.user import advice
from tests.events.reading import read

CONDITIONS = "person_id,condition_start_date,condition_concept_id,condition_source_concept_id,condition_source_value\n"
CONCEPT = "concept_id,concept_name,vocabulary_id,concept_code\n"
ADMISSIONS = "hadm_id,admittime\n"
DIAGNOSES = "subject_id,hadm_id,icd_code,icd_version\n"
EVENTS = "subject_id,time,code\n"
OLD, NEW, HEART = "PheCode:965", "PheCode:270.33", "PheCode:428.1"
MAP = "vocabulary_id,code,phecode\nICD9CM,E850,965\nICD10CM,E85.0,270.33\nICD9CM,428.0,428.1\nICD10CM,I50,428.1\n"
MAP += "".join(f"ICD9CM,{code},428.1\n" for code in range(100, 120))


@pytest.fixture(autouse=True)
def _with_a_map(user):
    user.saves("map.csv", MAP)


def reading(sources="in", **options):
    return read(sources, maps=["map.csv"], **options)


def conditions(*entries):
    return CONDITIONS + "".join(f"1,2019-03-04,{entry}\n" for entry in entries)


def refusal(pattern, **options):
    with pytest.raises(InputError, match=pattern) as raised:
        reading(**options)
    return str(raised.value)


def test_omop_codes_of_either_version(user):
    user.saves("in/condition_occurrence.csv", conditions("1,11,4280", "2,12,I50", "3,13,E850"))
    result = reading()
    assert advice("their source values could be ICD-9 or ICD-10. Add the").search(result.warnings)
    assert result.in_order == [HEART, HEART]
    assert reading(vocabulary="ICD9").in_order == [HEART, HEART, OLD]
    assert reading(vocabulary="ICD10").in_order == [HEART, HEART, NEW]
    user.saves("in/concept.csv", CONCEPT + "13,name,ICD10CM,E85.0\n")
    assert reading().in_order == [HEART, HEART, NEW]


def test_an_omop_version_that_was_guessed_wrongly(user):
    user.saves("in/condition_occurrence.csv", conditions(*(f"1,0,{code}" for code in range(100, 120)), "3,0,E850"))
    result = reading()
    assert advice("If they are not, give --vocabulary ICD9 or ICD10").search(result.warnings)
    assert result.codes == [HEART, OLD]
    assert reading(vocabulary="ICD10").codes == [NEW, HEART]


def test_rounded_ids_in_the_concept_table(user):
    user.saves("in/condition_occurrence.csv", conditions("45757531,0,"))
    user.saves("in/concept.csv", CONCEPT + "4.58E+07,name,SNOMED,1\n")
    assert "concept.csv, line 2" in refusal(advice("a concept id is not a whole number"))
    user.saves("in/concept.csv", CONCEPT + "45757531,name,SNOMED,1\n")
    assert reading().codes == ["SNOMED:1"]


def test_free_text_among_omops_source_values(user, monkeypatch):
    monkeypatch.setattr(source_codes, "MAX_SOURCE_CODES", 2)
    path = user.saves("in/condition_occurrence.csv", conditions("1,0,ill", "1,0,unwell", "1,0,poorly"))
    assert "`condition_source_value`" in refusal(advice("Leave that column out if it holds free text"))
    pd.read_csv(path).drop(columns="condition_source_value").to_csv(path, index=False)
    assert reading().in_order == ["OMOP:1"] * 3


def test_a_table_without_its_header(user):
    user.saves("in/condition_occurrence.csv", conditions("1,0,"))
    path = user.saves("in/measurement.csv", "1,2019-03-04,2\n")
    refusal("export it again with its header, or move it")
    path.rename("elsewhere.csv")
    assert reading().codes == ["OMOP:1"]
    user.saves(path, "person_id,measurement_date,measurement_concept_id\n1,2019-03-04,2\n")
    assert reading().codes == ["OMOP:1", "OMOP:2"]


def test_diagnoses_without_admissions(user):
    user.saves("in/diagnoses_icd.csv", DIAGNOSES + "1,10,4280,9\n1,11,E850,9\n1,NULL,I50,10\n")
    refusal(advice("it is dated by the admissions table. Add that."))
    user.saves("in/admissions.csv", ADMISSIONS + "10,2164-03-24\nNULL,2164-03-25\n")
    result = reading()
    assert advice("gives no day for the `hadm_id` of ... Give the whole table").search(result.warnings)
    assert ("1 of 3 rows" in result.warnings, result.codes) == (True, [HEART])
    user.saves("in/admissions.csv", ADMISSIONS + "10,2164-03-24\n11,2164-03-25\n")
    assert reading().codes == [HEART, OLD]


@pytest.mark.parametrize(
    ("pattern", "admissions", "visit"),
    [
        (advice("is also listed with another day"), "100000,2164-03-24\n1e+05,2170-01-01\n", "100000"),
        (advice("`hadm_id` is in scientific notation"), "1.00E+05,2164-03-24\n", "100000"),
        (advice("`hadm_id` is in scientific notation"), "100000,2164-03-24\n", "1.00E+05"),
    ],
)
def test_admissions_that_cannot_be_told_apart(user, pattern, admissions, visit):
    user.saves("in/admissions.csv", ADMISSIONS + admissions + "11,2164-03-24\n11,2164-03-24 10:00\n")
    user.saves("in/diagnoses_icd.csv", DIAGNOSES + f"1,{visit},4280,9\n1,11,E850,9\n")
    if "--skip-bad-rows" in refusal(pattern):
        assert reading(skip_bad_rows=True).codes == [OLD]
    user.saves("in/admissions.csv", ADMISSIONS + "1e+05,2164-03-24\n11,2164-03-24\n")
    user.saves("in/diagnoses_icd.csv", DIAGNOSES + "1,100000,4280,9\n1,11,E850,9\n")
    assert reading().codes == [HEART, OLD]


def test_admissions_that_a_spreadsheet_saved(user):
    user.saves("in/diagnoses_icd.csv", DIAGNOSES + "1,10,4280,9\n")
    user.saves("in/admissions.csv", ADMISSIONS + "10,3/24/64 21:09\n")
    assert advice("Use the file as it was published").search(reading().warnings)
    user.saves("in/admissions.csv", ADMISSIONS + "10,2164-03-24 21:09:00\n")
    assert reading().rows == [(0, pd.Timestamp("2164-03-24").toordinal(), HEART)]


@pytest.mark.parametrize("version", [",icd_version", ",seq_num"])
def test_mimic_rows_without_a_version(user, version):
    user.saves("in/admissions.csv", ADMISSIONS + "10,2164-03-24\n")
    rows = "".join(f"1,10,{code},NULL\n" for code in ("4280", "I50", "E850"))
    user.saves("in/diagnoses_icd.csv", f"subject_id,hadm_id,icd_code{version}\n{rows}")
    refusal("E850 is ambiguous")
    assert reading(vocabulary="ICD10").in_order == [HEART, HEART, NEW]
    assert reading(vocabulary="ICD9").in_order == [HEART, HEART, OLD]


@pytest.mark.parametrize(("column", "option"), [("icd_ver", None), ("revision", "revision")])
def test_a_version_that_mimic_states_is_obeyed(user, column, option):
    user.saves("in/admissions.csv", ADMISSIONS + "10,2164-03-24\n")
    user.saves(
        "in/diagnoses_icd.csv", f"subject_id,hadm_id,icd9_code,{column}\n1,10,E850,10.0\n1,10,E850,\n1,10,4280,11\n"
    )
    result = reading(vocabulary_column=option)
    assert (result.in_order, result.summary.rows["unknown_icd_version"]) == ([NEW, OLD], 1)


def test_mimics_labs_are_not_joined_by_a_null(user):
    user.saves(
        "in/labevents.csv",
        "subject_id,charttime,itemid\n" + "".join(f"1,2164-03-24,{each}\n" for each in ("1", "2.0", "3", "NA")),
    )
    user.saves("in/d_labitems.csv", "itemid,label,fluid,loinc_code\n1,a,b,NA\n2,a,b,1-2\n3,a,b,Jul-45\n")
    assert reading().in_order == ["Lab:1", "LOINC:1-2", "Lab:3"]


def test_other_events_beside_a_data_set(user):
    user.saves("in/condition_occurrence.csv", conditions("1,0,"))
    user.saves("in/extra.csv", "patient,date,code\n1,2019-03-04,X:1\n")
    assert advice("not among the data set's tables").search(reading().warnings)
    result = reading(["in", "in/extra.csv"])
    assert (result.codes, "Passed over" in result.warnings) == (["OMOP:1", "X:1"], False)


def test_other_events_beside_meds(user):
    user.saves("in/data/0.csv", EVENTS + "1,2019-03-04,X/1\n")
    user.saves("in/more/0.csv", EVENTS + "1,2019-03-04,X/2\n")
    result = reading()
    assert advice("outside the MEDS data set's `data` folder").search(result.warnings)
    assert result.codes == ["X/1"]
    result = reading(["in", "in/more"])
    assert (result.codes, result.warnings) == (["X/1", "X/2"], "")


def test_two_copies_of_a_table(user):
    rows = "patient,date,code\n1,2019-03-04,X:1\n2,2019-03-05,X:2\n"
    path = user.saves("in/events.csv", rows)
    user.saves("in/events.csv.gz", gzip.compress(rows.encode()))
    frame = pd.read_csv(path, parse_dates=["date"])
    frame[::-1].to_parquet("in/events.parquet")
    assert reading().in_order == ["X:1", "X:2"]
    frame.assign(code=["X:2", "X:1"]).to_parquet("in/events.parquet")
    result = reading()
    assert advice("and a file named like it have different rows").search(result.warnings)
    assert len(result.rows) == 4
    Path("in/events.parquet").unlink()
    assert reading().in_order == ["X:1", "X:2"]


def test_a_folder_with_other_tables(user):
    events = user.saves("in/events.csv", "patient,date,code\n1,2019-03-04,X:1\n")
    user.saves("in/people.csv", "patient,sex\n1,F\n")
    refusal("If only some do, name those")
    refusal(advice("No events file was given"), sources=[])
    assert reading([events]).codes == ["X:1"]
