"""PCORnet, i2b2, Synthea's CSV files, eICU and Medicare's claims."""

import sqlite3
from contextlib import closing
from datetime import date

import pandas as pd
import pytest

from kgbuild import InputError
from tests.events.reading import read
from tests.events.test_adjustment import strata_of

SUGAR, HEART, MARCH_4 = "PheCode:250.2", "PheCode:428.1", date(2019, 3, 4).toordinal()

PCORNET = {
    "DIAGNOSIS": "PATID,ADMIT_DATE,DX,DX_TYPE,DX_DATE\na,2019-03-04,E11.9,10,2019-03-09\na,,E850,09,2019-03-05\n",
    "CONDITION": "PATID,REPORT_DATE,ONSET_DATE,CONDITION,CONDITION_TYPE\n"
    "a,2019-03-04,,44054006,SM\na,,2019-03-05,428.0,09\na,2019-03-04,,428.0,AG\n",
    "PROCEDURES": "PATID,ADMIT_DATE,PX_DATE,PX,PX_TYPE\na,2019-03-01,2019-03-04,39.61,09\na,2019-03-04,,4280,RE\n",
    "PRESCRIBING": "PATID,RX_ORDER_DATE,RX_START_DATE,RXNORM_CUI,RAW_RX_MED_NAME\na,,2019-03-04,11,Pill\n",
    "DISPENSING": "PATID,DISPENSE_DATE,NDC\na,2019-03-04,00002080001\n",
    "MED_ADMIN": "PATID,MEDADMIN_START_DATE,MEDADMIN_TYPE,MEDADMIN_CODE\n"
    "a,2019-03-04,ND,00002080001\na,2019-03-04,RX,11\na,2019-03-04,NI,11\n",
    "LAB_RESULT_CM": "PATID,LAB_LOINC,SPECIMEN_DATE,RESULT_DATE,RAW_LAB_CODE,RAW_LAB_NAME,RESULT_NUM,RESULT_MODIFIER,"
    "NORM_RANGE_LOW,NORM_RANGE_HIGH,ABN_IND\n"
    "a,2345-7,2019-03-04,2019-03-09,GLU,Glucose,99,GT,70,99,NI\na,NI,,2019-03-05,K,Potassium,,,,,AL\n",
    "DEMOGRAPHIC": "PATID,BIRTH_DATE,SEX,RACE\na,1950-06-01,F,05\n",
    "VITAL": "PATID,MEASURE_DATE,HT\na,2019-03-04,60\n",
}
I2B2 = {
    "observation_fact": "ENCOUNTER_NUM,PATIENT_NUM,CONCEPT_CD,START_DATE,MODIFIER_CD,TVAL_CHAR,NVAL_NUM,VALUEFLAG_CD\n"
    + "".join(
        f"1,1,{code},2019-03-04 08:00:00,{rest}\n"
        for code, rest in [
            ("ICD9:250.00", "DiagObs:1,,,"),
            ("ICD9:250.00", "@,,,"),
            ("ICD9:4280", "@,,,"),
            ("RXNORM:11", "MED:DOSE,E,5,"),
            ("RXNORM:11", "MED:ROUTE,PO,,"),
            ("LOINC:2345-7", "@,E,200,H"),
            ("DEM|SEX:f", "@,,,"),
            ("SITE:9", "@,,,"),
        ]
    ),
    "concept_dimension": "CONCEPT_PATH,CONCEPT_CD,NAME_CHAR\n\\i2b2\\Procedures\\Gut\\,ICD9:4280,A tube\n"
    "\\i2b2\\Labs\\,LOINC:2345-7,Glucose\n\\Site\\,SITE:9,Frailty\n\\Site\\,SITE:8,Unused\n",
    "patient_dimension": "PATIENT_NUM,BIRTH_DATE,SEX_CD,AGE_IN_YEARS_NUM\n1,1950-06-01,DEM|SEX:F,75\n",
}
SYNTHEA = {
    "conditions": "START,STOP,PATIENT,ENCOUNTER,SYSTEM,CODE,DESCRIPTION\n"
    "2019-03-04,,a,e,SNOMED-CT,44054006,Diabetes\n2019-03-04,,a,e,ICD10,E11.9,Diabetes\n",
    "medications": "START,STOP,PATIENT,ENCOUNTER,CODE,DESCRIPTION,REASONCODE\n"
    "2019-03-04T08:00:00Z,,a,e,11,Pill,44054006\n",
    "procedures": "DATE,PATIENT,ENCOUNTER,CODE,DESCRIPTION\n2019-03-04,a,e,430193006,Review\n",
    "observations": "DATE,PATIENT,ENCOUNTER,CATEGORY,CODE,DESCRIPTION,VALUE\n"
    "2019-03-04,a,e,laboratory,2345-7,Glucose,80\n"
    "2019-03-04,a,e,vital-signs,8302-2,Height,170\n2019-03-04,a,,,QALY,QALY,3\n",
    "encounters": "Id,START,PATIENT,CODE,DESCRIPTION\ne,2019-03-04,a,185349003,Check-up\n",
    "patients": "Id,BIRTHDATE,SSN,GENDER\na,1950-06-01,999-11-2222,F\n",
}
EICU = {
    # Admitted at 23:00. The first unit starts an hour later, and the second two days after that.
    "patient": "patientunitstayid,patienthealthsystemstayid,gender,age,hospitaladmittime24,"
    "hospitaladmitoffset,uniquepid\n"
    "1,2,Female,> 89,23:00:00,-60,p\n3,2,Female,> 89,23:00:00,-2940,p\n2,7,Female,88,10:00:00,0,p\n",
    "diagnosis": "patientunitstayid,diagnosisoffset,icd9code\n"
    '1,-1,"250.00, E11.9"\n1,0,428.0\n3,0,428.0\n2,839,428.0\n',
    "lab": "patientunitstayid,labresultoffset,labname,labresult\n2,840,sodium,150\n",
}
SYNPUF = {
    "inpatient": "DESYNPUF_ID,CLM_FROM_DT,CLM_THRU_DT,ADMTNG_ICD9_DGNS_CD,ICD9_DGNS_CD_1,ICD9_DGNS_CD_2,"
    "ICD9_PRCDR_CD_1\na,20190304,20190309,311,25000,4280,4280\n",
    "carrier": "DESYNPUF_ID,CLM_FROM_DT,ICD9_DGNS_CD_1,LINE_ICD9_DGNS_CD_1\na,20190304,,E850\n",
    "drugs": "DESYNPUF_ID,PDE_ID,SRVC_DT,PROD_SRVC_ID\na,1,20190304,00002080001\n",
    "summary_2008": "DESYNPUF_ID,BENE_BIRTH_DT,BENE_SEX_IDENT_CD\na,19500601,2\n",
    "summary_2009": "DESYNPUF_ID,BENE_BIRTH_DT,BENE_SEX_IDENT_CD\na,19500601,2\n",
}


@pytest.fixture
def folder(saved, tmp_path):
    def save(tables):
        for name, text in tables.items():
            saved(text, f"records/{name}.csv")
        return tmp_path / "records"

    return save


def by_day(result):
    return [(day - MARCH_4, code) for _, day, code in result.rows]


@pytest.mark.parametrize("tables", [PCORNET, I2B2, SYNTHEA, SYNPUF])
def test_the_records_give_sex_and_age(folder, maps, tables):
    strata, warnings = strata_of(folder(tables), maps=maps)
    assert set(strata) == {"female 60-69"}
    assert "has no" not in warnings


@pytest.mark.parametrize("tables", [PCORNET, I2B2, SYNTHEA, EICU, SYNPUF])
def test_dataframes_and_joined_files_are_read_alike(folder, maps, tables):
    records = folder(tables)
    expected = sorted(read(records, maps=maps).in_order)
    if tables is not SYNTHEA:
        frames = [pd.read_csv(each, dtype=str) for each in records.iterdir()]
        assert sorted(read(frames, maps=maps).in_order) == expected
    again = folder({name: text + text.partition("\n")[0] + "\n" for name, text in tables.items()})
    result = read(again, maps=maps)
    assert (sorted(result.in_order), result.summary.rows["no_date"]) == (expected, 0)


def test_pcornet(folder, maps):
    result = read(folder(PCORNET), maps=maps)
    assert by_day(result) == [
        *[(0, SUGAR), (1, "PheCode:965"), (0, "SNOMED:44054006"), (1, HEART), (0, "CCS:50")],
        *[(0, "RXNORM:1")] * 4,
        *[(0, "LOINC:2345-7"), (1, "Lab:K")],
    ]
    assert result.summary.rows["other_type"] == 3
    assert result.summary.names.items() >= {"LOINC:2345-7": "Glucose", "Lab:K": "Potassium"}.items()
    assert read(folder(PCORNET), maps=maps, lab_values=True).in_order[-2:] == ["LOINC:2345-7:high", "Lab:K:low"]


def test_a_partial_export_names_what_it_lacks_and_reads_the_users_own_tables(folder, maps):
    own = "patid,date,code\na,2019-03-04,CCS:1\n"
    result = read(folder({"DIAGNOSIS": PCORNET["DIAGNOSIS"], "procedures": own}), maps=maps)
    assert result.in_order == ["CCS:1", SUGAR, "PheCode:965"]
    assert "lab_result_cm (labs), demographic (sex and age)" in result.warnings


def test_a_table_with_more_codes_than_its_model_is_not_half_read(saved):
    with pytest.raises(InputError, match="several columns that could hold the codes: dx, ndc"):
        read(saved("patid,admit_date,dx,dx_type,ndc\na,2019-03-04,E11.9,10,00002080001\n"))


def test_i2b2(folder, maps):
    result = read(folder(I2B2), maps=maps)
    assert result.in_order == [SUGAR, "CCS:7", "RXNORM:1", "LOINC:2345-7", "SITE:9"]
    assert (result.summary.rows["modifier"], result.warnings) == (2, "")
    assert result.summary.names.items() >= {"LOINC:2345-7": "Glucose", "SITE:9": "Frailty", "CCS:7": "Tube"}.items()
    assert "LOINC:2345-7:high" in read(folder(I2B2), maps=maps, lab_values=True).codes


def test_synthea(folder, maps):
    records = folder(SYNTHEA)
    for named in (records, records / "*.csv"):
        result = read(named, maps=maps)
        assert result.in_order == ["SNOMED:44054006", SUGAR, "RXNORM:1", "SNOMED:430193006", "LOINC:2345-7"]
        assert (result.summary.names["SNOMED:430193006"], result.warnings) == ("Review", "")
    assert "185349003" in read([records, records / "encounters.csv"]).codes


def test_a_table_laid_out_like_syntheas_keeps_its_own_codes(folder, maps):
    records = folder({"conditions": "start,patient,code,description\n2019-03-04,a,E11.9,Diabetes\n"})
    assert read(records, maps=maps).in_order == [SUGAR]


def test_eicus_patient_is_a_hospital_stay_and_its_days_are_the_calendars(folder, maps):
    records = folder(EICU)
    assert read(records, maps=maps).rows == [
        (0, 0, SUGAR),
        (0, 1, HEART),
        (0, 3, HEART),
        (1, 0, HEART),
        (1, 1, "Lab:sodium"),
    ]
    assert strata_of(records, maps=maps)[0] == ["female 90+"] * 3 + ["female 80-89"] * 2
    alone = read(records / "diagnosis.csv", maps=maps)
    assert [row[:2] for row in alone.rows] == [(0, -1), (0, 0), (1, 0), (2, 0)]
    assert "each stay in a unit is a patient" in alone.warnings


def test_synpuf(folder, maps):
    result = read(folder(SYNPUF), maps=maps)
    assert by_day(result) == [(0, code) for code in ("PheCode:965", SUGAR, HEART, "CCS:7", "RXNORM:1")]


def test_a_damaged_file_of_claims_is_not_passed_over(folder, maps):
    with pytest.raises(InputError, match="cut short"):
        read(folder(SYNPUF | {"outpatient": b"\x1f\x8b\x08"}), maps=maps)


def test_a_column_of_procedures_that_holds_diagnoses_is_not_read(saved, maps):
    header = "DESYNPUF_ID,CLM_FROM_DT,ICD9_PRCDR_CD_1,ICD9_PRCDR_CD_2\n"
    result = read(saved(f"{header}a,20090304,3961,4280\nb,20090304,3961,V5867\n"), maps=maps)
    assert result.codes == ["CCS:50"]
    assert "did not read icd9_prcdr_cd_2" in result.warnings


def test_a_claims_version_is_its_own_or_that_of_its_last_day(saved, maps):
    path = saved(
        "BENE_ID|FINAL_ACTION|CLM_FROM_DT|CLM_THRU_DT|PRNCPAL_DGNS_CD|ICD_DGNS_E_CD1|ICD_DGNS_E_VRSN_CD1|GNDR_CD|DOB_DT\n"
        "1|F|28-Sep-2015|30-Sep-2015|E850|||1|01-Jun-1950\n"
        "1|F|28-Sep-2015|01-Oct-2015|E850|E850|9|1|01-Jun-1950\n"
        "1|N|28-Sep-2015|01-Oct-2015|E119|||1|01-Jun-1950\n"
    )
    assert read(path, maps=maps).in_order == ["PheCode:965", "PheCode:270.33", "PheCode:965"]
    assert strata_of(path, maps=maps)[0] == ["male 60-69"] * 3


def test_a_limited_data_set_gives_ages_in_its_reference_year(folder, maps):
    claims = "DESY_SORT_KEY,CLM_THRU_DT,ICD_DGNS_CD1,DOB_DT,GNDR_CD\n1,20190304,E119,2,1\n1,20210304,E119,3,1\n"
    records = folder({"claims": claims, "mbsf": "DESY_SORT_KEY,REFERENCE_YEAR,SEX_CODE,AGE\n1,2019,1,69\n"})
    assert strata_of(records, maps=maps)[0] == ["male 60-69", "male 70-79"]
    assert strata_of(records / "claims.csv", maps=maps)[0] == ["male"] * 2


@pytest.mark.parametrize(
    "tables",
    [
        {
            "PRESCRIBING": "PATID,RX_ORDER_DATE,RXNORM_CUI,RAW_RX_MED_NAME\n"
            "a,2019-03-04,,Onium 5 mg\na,2019-03-04,9,ONIUM\n"
        },
        {"medications": "START,PATIENT,CODE,DESCRIPTION\n2019-03-04,a,8,Onium 5 MG\n2019-03-04,a,9,Onium 10 MG\n"},
        {
            "medication": "patientunitstayid,drugstartoffset,drugname,drughiclseqno,drugordercancelled\n"
            "1,0,,55,No\n1,0,ONIUM 5 MG PO TABS,55.0,Yes\n1,0,,56,No\n",
            "infusiondrug": "patientunitstayid,infusionoffset,drugname\n1,0,Onium (mcg/min)\n",
            "allergy": "patientunitstayid,allergyoffset,drugname\n1,0,Twoium\n",
        },
    ],
)
def test_drugs_are_known_by_their_names(folder, drug_names, tables):
    assert read(folder(tables), maps=drug_names).in_order == ["RXNORM:1"] * 2


def test_events_beside_a_model_are_not_passed_over_for_an_unknown_patient_column(folder, maps):
    with pytest.raises(InputError, match=r"more\.csv has no `patient`"):
        read(folder(PCORNET | {"more": "who,date,code\na,2019-03-04,CCS:1\n"}), maps=maps)


@pytest.mark.parametrize("tables", [PCORNET, I2B2, SYNTHEA, EICU, SYNPUF])
def test_a_databases_tables_are_read_alike(folder, maps, tmp_path, tables):
    records = folder(tables)
    with closing(sqlite3.connect(tmp_path / "site.db")) as database:
        for file in records.iterdir():
            pd.read_csv(file, dtype=str).to_sql(file.stem, database, index=False)
    url = f"sqlite:///{tmp_path}/site.db"
    assert sorted(read(url, maps=maps).in_order) == sorted(read(records, maps=maps).in_order)
    assert sorted(strata_of(url, maps=maps)[0]) == sorted(strata_of(records, maps=maps)[0])
