"""What the messages about columns and their codes say to do, done."""

import pytest

from kgbuild import InputError
from tests.advice.user import advice
from tests.events.conftest import maps, saved
from tests.events.reading import read

__all__ = ["maps", "saved"]

HEART, TUBE, POISON, AMYLOID, VESSEL = "PheCode:428.1", "CCS:7", "PheCode:965", "PheCode:270.33", "PheCode:443.9"
ICD9 = [str(code) for code in range(100, 130)]


def long(header, *cells):
    return f"patient,day,{header}\n" + "".join(f"p,1,{cell}\n" for cell in cells)


def told(path, **options):
    try:
        return read(path, **options).warnings
    except InputError as error:
        return str(error)


# The advice, the table and the options that provoke it, and each cure with its codes. A cure's `table` replaces it.
CASES = [
    (
        advice("Name the column of ICD versions with --vocabulary-column"),
        long("dx,rev", "4280,9", "I739,10", "E850,10"),
        {},
        [
            ({"vocabulary_column": "rev"}, [HEART, VESSEL, AMYLOID]),
            ({"vocabulary": "ICD9"}, [HEART, VESSEL, POISON]),
            ({"vocabulary": "ICD10"}, [HEART, VESSEL, AMYLOID]),
            ({"skip_bad_rows": True}, [HEART, VESSEL]),
        ],
    ),
    (
        advice("Correct --vocabulary-column."),
        long("dx,rev", "E850,10"),
        {"vocabulary_column": "ref"},
        [({"vocabulary_column": "rev"}, [AMYLOID])],
    ),
    (
        advice("--vocabulary says it for certain"),
        long("dx", "E850", *ICD9),
        {},
        [({"vocabulary": "ICD10"}, [AMYLOID] + ["PheCode:136"] * 30)],
    ),
    (
        advice("Say which with --vocabulary."),
        long("code", "4280"),
        {},
        [({"vocabulary": "ICD9"}, [HEART]), ({"vocabulary": "ICD9Proc"}, [TUBE])],
    ),
    (
        advice("is not a vocabulary that kgbuild knows"),
        long("code", "4280"),
        {"vocabulary": "IDC9"},
        [({"vocabulary": "ICD9CM"}, [HEART])],
    ),
    (
        advice("has no column like"),
        long("what", "CCS:7"),
        {"code_columns": "wat"},
        [({"code_columns": "what"}, [TUBE])],
    ),
    (
        advice("cannot hold codes as well"),
        long("day_dx", "CCS:7"),
        {"code_columns": "day*"},
        [({"code_columns": "day_dx"}, [TUBE])],
    ),
    (
        advice("Name each one that should be read"),
        long("dx,phecode", "4280,428.1"),
        {},
        [({"code_columns": "dx"}, [HEART])],
    ),
    (
        advice("To do so, name all with --code-column"),
        long("dx1,dx2,px", "4280,I739,4280"),
        {},
        [({"code_columns": ["dx*", "px"]}, [HEART, VESSEL, TUBE])],
    ),
    (
        advice("and not as --vocabulary says. If that is wrong"),
        long("icd9", "E850"),
        {"vocabulary": "ICD10"},
        [({"code_columns": "icd9=ICD10"}, [AMYLOID])],
    ),
    (
        advice("--unmapped keep makes them nodes of their own"),
        long("px,px_type", "4280,09", "4280,RE"),
        {},
        [({"unmapped": "keep"}, [TUBE, "RE:4280"])],
    ),
    (
        advice("If that column does not say what the codes are, remove it"),
        long("dx,vocabulary", "4280,ours"),
        {},
        [({"table": long("dx", "4280")}, [HEART])],
    ),
    (
        advice("Export the codes again as text, or leave such rows out"),
        long("loinc", "Jul-45", "2160-0"),
        {},
        [({"table": long("loinc", "2345-7")}, ["LOINC:2345-7"]), ({"skip_bad_rows": True}, ["LOINC:2160-0"])],
    ),
    (
        advice("Export them again as text, since different codes"),
        long("code", "1.23457E+11"),
        {"maps": ()},
        [({"table": long("code", "123456789012")}, ["123456789012"])],
    ),
    (
        advice("If they are diagnoses that lost a first zero"),
        long("concept_cd", "ICD9:39.61"),
        {"unmapped": "keep"},
        [({"table": long("concept_cd", "ICD9:039.61")}, ["ICD9CM:03961"])],
    ),
]


@pytest.mark.parametrize(("message", "table", "options", "cures"), CASES, ids=[each[0].pattern[:30] for each in CASES])
def test_advice_on_codes(saved, maps, message, table, options, cures):
    options = {"maps": maps, **options}
    assert message.search(told(saved(table), **options))
    for cure, codes in cures:
        cured = options | cure
        assert read(saved(cured.pop("table", table)), **cured).in_order == codes


def test_diagnoses_or_procedures(saved, maps):
    both = [saved(long("icd_code", "4280"), "diagnoses.csv"), saved(long("icd9_code", "4280"), "procedures.csv")]
    assert advice("Give --vocabulary ICD or --vocabulary Procedure").search(told(both, maps=maps))
    assert read(both, maps=maps, vocabulary="Procedure").in_order == [HEART, TUBE]
    as_diagnoses = read(both, maps=maps, vocabulary="ICD")
    assert as_diagnoses.in_order == [HEART, HEART]
    assert advice("If it holds procedures, give Procedure as their vocabulary").search(as_diagnoses.warnings)
    saved(long("px", "4280"), "procedures.csv")
    assert read(both, maps=maps, vocabulary="ICD").in_order == [HEART, TUBE]


ONE_PATIENT = [(0, 1, "a"), (0, 2, "b")]


@pytest.mark.parametrize(
    ("message", "header", "cure"),
    [
        (
            advice("or say which they are with"),
            "n,who,days_in,code",
            {"patient_column": "who", "date_column": "days_in"},
        ),
        (advice("Name the column that is with"), "id,pat_key,day,code", {"patient_column": "pat_key"}),
        (advice("-column chooses."), "patient,mrn,day,code", {"patient_column": "mrn"}),
    ],
)
def test_advice_on_the_patient_and_the_date(saved, message, header, cure):
    path = saved(f"{header}\n1,p,1,a\n2,p,2,b\n")
    assert message.search(told(path))
    assert read(path, **cure).rows == read(saved("n,patient,day,code\n1,p,1,a\n2,p,2,b\n")).rows == ONE_PATIENT


def test_tables_without_dates(saved):
    path = saved("patient,code\np,a\np,b\n")
    assert advice("If there are no dates, --encounter row or").search(told(path))
    assert [day for _, day, _ in read(path, encounter="patient").rows] == [0, 0]
    assert [day for _, day, _ in read(path, encounter="row").rows] == [0, 1]
    path = saved("who,code1,code2\np,a,\np,b,\n")
    assert advice("If one can have several, give --patient-column").search(told(path))
    assert [patient for patient, *_ in read(path, patient_column="who").rows] == [0, 0]
    path = saved("patient,day,code\np,1,a\np,2,b\n")
    assert advice("Leave out either it or --date-column").search(told(path, encounter="patient", date_column="day"))
    assert read(path, date_column="day").rows == ONE_PATIENT
    assert read(path, encounter="patient").rows == [(0, 0, "a"), (0, 0, "b")]


def test_indices(saved):
    path = saved("PatientOrder,NumDays,WordIndex\n1,1,1\n1,2,2\n")
    assert advice("Give --dictionary a table of `WordIndex` and `code`").search(told(path))
    short = saved("WordIndex,code\n1,a\n", "short.csv")
    assert advice("Give the dictionary that was made with this file").search(told(path, dictionary=short))
    assert read(path, saved("WordIndex,code\n1,a\n2,b\n", "whole.csv")).rows == ONE_PATIENT


def test_a_folder_with_its_table_of_patients(user):
    user.saves("synthea/patients.csv", "Id,BIRTHDATE,GENDER\na,1950-01-02,F\n")
    files = [
        user.saves(f"synthea/{name}.csv", f"START,STOP,PATIENT,CODE\n2019-01-01,,a,{code}\n")
        for name, code in (("conditions", 44054006), ("medications", 860975))
    ]
    assert user.advises("If this is the table of patients, give it with --patients", *user.count("synthea")).failed
    options = ("--patients", "synthea/patients.csv", "--date-column", "start", "--date-column", "START")
    assert user.counts(*files, *options) == {("44054006", "860975"): 1}
