"""How databases, R and spreadsheets write codes and identifiers, and that there is none."""

import pandas as pd
import pytest

from kgbuild import InputError
from kgbuild.events.reader import open_events
from kgbuild.settings import ReadSettings
from kgbuild.settings.patient_settings import PatientSettings
from tests.events.reading import read
from tests.events.test_rollup import events

NULLS = ["NULL", "null", "(null)", "\\N", ".", "#N/A", "<NA>", "#VALUE!", "PheCode:NULL", "ICD9:.", "RXNORM:nan"]
NULLS += ["[empty]", "<missing>", "(undefined)", "RXNORM:UNK", "LOINC:unknown"]


@pytest.mark.parametrize(("column", "prefix"), [("code", ""), ("lab_code", "Lab:"), ("concept_cd", "")])
def test_a_null_is_missing_and_counted_but_sodium_is_a_code(column, prefix):
    result = read(events([*NULLS, "NA", "None", "nan"], column))
    assert result.in_order == [prefix + code for code in ("NA", "None", "nan")]
    assert f"skipped {len(NULLS)} row(s): no code" in result.warnings


def test_a_surveys_blanks_are_no_codes(maps):
    result = read(events(["I739-", "-9", "-7", "-9.0", "00000"], "diag1", diag2="-9"), maps=maps)
    assert (result.codes, list(result.coverage), result.summary.rows["no_code"]) == (["PheCode:443.9"], ["ICD10"], 4)


def patients(*identifiers):
    return [patient for patient, *_ in read(pd.DataFrame({"patient": identifiers, "day": 0, "code": "a"})).rows]


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("1e+05", "100000"),
        ("1.2e+07", "12000000"),
        ("4.575753e+07", "45757530"),
        ("1.2345678901e+10", "12345678901"),
        ("1.0E7", "10000000"),
        ("12e3", "12000"),
    ],
)
def test_a_number_that_has_lost_nothing_is_the_same_patient(short, full):
    assert patients(short, "7", full) == [0, 1, 0]


@pytest.mark.parametrize(
    "rounded",
    [["1.23457E+11"], ["1.23457e+11"], ["1.234568e+12"], ["1E+05"], ["1e+18"], ["4.575753e+07", "4.575761e+07"]],
)
def test_a_number_that_may_have_been_rounded_is_refused(rounded):
    with pytest.raises(InputError, match="scientific notation"):
        patients("7", *rounded)


def test_the_rest_of_the_column_tells_what_a_number_is():
    assert patients("4.575753e+07", "4.575761e+07", "4.5757531e+07", "45757610") == [0, 1, 2, 1]
    assert patients("1.23457e+11", "123456789012", "123457000000") == [0, 1, 0]
    assert patients("12e3", "12000", "a4f1") == [0, 1, 2]


def test_rs_numbers_in_a_table_of_patients(saved):
    listed = PatientSettings(patients=saved("patient,sex\n1e+05,F\n1.2e+07,M\n", "patients.csv"), adjust=["sex"])
    stream = open_events(saved("patient,day,code\n100000,1,a\n12000000,1,a\n"), ReadSettings(), patients=listed)
    assert sum(len(batch.day) for batch in stream.batches) == 2
    assert stream.summary.warnings == []


def test_rs_numbers_as_days_and_codes(saved):
    own = saved("ndc,ingredient_rxcui\n00002000000,7\n", "ndc.csv")
    path = saved("patient,day,rxcui1,ndc1,lab_id1,code1\n1,1e+05,2e+05,2e+06,1e+05,RXNORM:3e+05\n")
    assert read(path, maps=own).rows == [
        (0, 100_000, code) for code in ("RXNORM:200000", "RXNORM:7", "Lab:100000", "RXNORM:300000")
    ]


@pytest.mark.parametrize(
    "cell",
    [
        "428.0, I73.9",
        "4280;I739",
        "4280|I739|NULL",
        "4280 I739",
        '["4280", "I739"]',
        "['4280' 'I739']",
        "{4280,I739}",
        'c("4280", "I739")',
    ],
)
def test_the_codes_of_one_cell_are_siblings(maps, cell):
    assert read(events([cell, "[]"], "icd9_code"), maps=maps).in_order == ["PheCode:428.1+PheCode:443.9"]


@pytest.mark.parametrize(
    ("column", "cell", "expected"),
    [
        ("code", "Sodium, urine", "Sodium, urine"),
        ("code", "428.0, I73.9", "428.0, I73.9"),
        ("code", "CCS:1; PheCode:8.5", "CCS:1+PheCode:008.5"),
        ("lab_code", "Vitamin D 1,25", "Lab:Vitamin D 1,25"),
        ("loinc", "2345-7|2160-0", "LOINC:2160-0+LOINC:2345-7"),
        ("loinc", "7/1/2345", "LOINC:2345-7"),
    ],
)
def test_only_what_is_plainly_a_list_is_split(column, cell, expected):
    assert read(events([cell], column)).in_order == [expected]


@pytest.mark.parametrize("mark", "/^~&+")
def test_other_marks_between_icd_codes(maps, mark):
    assert read(events([f"428.0{mark}I73.9"], "dx"), maps=maps).in_order == ["PheCode:428.1+PheCode:443.9"]


@pytest.mark.parametrize("cell", ["311,00", "311 1", "pain in 311 places", "fever, 311"])
def test_text_and_decimal_commas_are_no_lists(maps, cell):
    assert read(events([cell, "4280"], "dx"), maps=maps).in_order == ["PheCode:428.1"]


@pytest.mark.parametrize("code", ["E11.9+", "E119†", "E11.9*", "E119 D", "E119-A", '="E119"', "E11.9+E11.9*"])
def test_marks_on_an_icd10_code(maps, code):
    assert read(events([code], "icd_code"), maps=maps).in_order == ["PheCode:250.2"]


def test_a_loinc_column_holds_only_loincs():
    result = read(events(["2160-0", "see note", "162715", "NA"], "loinc"))
    assert (result.in_order, result.summary.rows["not_a_LOINC"]) == (["LOINC:2160-0"], 2)


def test_the_coverage_counts_each_code_of_a_cell(maps):
    result = read(events(["428.0, I99.9", "999.9, I99.9", "428.0, I7.39"], "icd9code"), maps=maps)
    assert result.in_order == ["PheCode:428.1"] * 2
    mapped = {name: (each["mapped_rows"], each["rows"]) for name, each in result.coverage.items()}
    assert mapped == {"ICD9CM": (2, 4), "ICD10": (0, 2)}
