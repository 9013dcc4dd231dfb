"""MEDS as its conversions write it: one node for an item, and only the data set's own files."""

from datetime import datetime

import pandas as pd
import pytest

from kgbuild import InputError
from kgbuild.events.sources.meds_codes import item_of
from tests.events.reading import read

SPELLINGS = {
    "MEDICATION//Heparin": [
        *("MEDICATION//START//Heparin", "MEDICATION//STARTED//Heparin", "MEDICATION//Heparin //UNK"),
        *("MEDICATION//Heparin//Delayed Administered", "MEDICATION//Heparin// in Other Location"),
        "MEDICATION//Heparin//Removed Existing / Applied New",
    ],
    "PROCEDURE//225792": ["PROCEDURE//START//225792"],
    "INFUSION//221906": ["INFUSION_START//221906", "INFUSION_START//221906//value_[0.1,inf)"],
    "LAB//50912": [
        "LAB//50912//mg/dL",
        "LAB//RESULT//50912//UNK",
        "LAB//SPECIMEN_COLLECTED//50912",
        "LAB//50912///hpf",
    ],
    "LAB//sodium": ["LAB//sodium//mmol/L", "LAB//sodium//mEq/L//value_[-inf,135.0)", "LAB//sodium//UNK//_Q_3"],
    "SUBJECT_FLUID_OUTPUT//226559": ["SUBJECT_FLUID_OUTPUT//226559//ml", "SUBJECT_FLUID_OUTPUT//226559//mL"],
    "VITALS//PERIODIC//BP//SYSTEMIC": [f"VITALS//PERIODIC//BP//SYSTEMIC_{each}" for each in ("SYSTOLIC", "MEAN")],
    "MIMIC_IV_ITEM/221906": ["MIMIC_IV_ITEM/221906/Continuous Med", "MIMIC_IV_ITEM/221906/Drug Push"],
    "SNOMED//201826": ["SNOMED//201826//start"],
}
NO_EVENTS = {
    "stop_or_discharge": [
        *("MEDICATION//STOP//Heparin", "MEDICATION//STOPPED//Heparin", "MEDICATION//Heparin//Stopped - Unscheduled"),
        *("MEDICATION_END//Heparin//5//mg", "PROCEDURE//END//225792", "INFUSION_END//221906", "SNOMED//201826//end"),
        *("HOSPITAL_DISCHARGE//DIED", "ICU_DISCHARGE//MICU", "ED_OUT", "ANESTHESIA_END"),
    ],
    "drug_not_given": ["MEDICATION//Heparin//Not Given per Sliding Scale", "MEDICATION//Heparin//Hold Dose"],
    "derived_from_other_rows": [
        *("AGE", "AGE//value_[40,50)", "TIME_OF_DAY//[00,06)", "TIMELINE//START", "TIMELINE//DELTA//years"),
        *("TRANSFER_TO//admit//MICU", "DRG//APR//720//SEPTICEMIA", "HCFA/871", "SUBJECT_WEIGHT_AT_INFUSION//KG"),
    ],
    "static_fact": ["GENDER//F", "Race/5", "MIMIC_IV_Insurance/Other"],
    "no_code": ["MEDICATION//START//UNK", "MEDICATION//UNK//Started", "DIAGNOSIS//ICD//9//UNK"],
}


@pytest.mark.parametrize("item", SPELLINGS)
def test_an_item_has_one_spelling(item):
    assert set(map(item_of, SPELLINGS[item])) == {(item, "")}


@pytest.mark.parametrize("reason", NO_EVENTS)
def test_rows_that_are_no_events(reason):
    assert {code: item_of(code).skipped for code in NO_EVENTS[reason]} == dict.fromkeys(NO_EVENTS[reason], reason)


def test_other_codes_stay_as_they_are():
    codes = [
        *("MEDS_DEATH", "HOSPITAL_ADMISSION//URGENT//UNKNOWN", "DIAGNOSIS//VAGINAL_DISCHARGE", "MEDICATION//ATC//B01"),
        *(
            "LAB//panel//Mg",
            "LAB//panel//Cl",
            "VITALS//PERIODIC//HR",
            "LAB//panel//BUN/Cr",
            "DIAGNOSIS//END STAGE RENAL DISEASE",
            "AGENT",
            "MEDICATION//Notezine",
        ),
    ]
    assert list(map(item_of, codes)) == [(code, "") for code in codes]


def shard(path, codes):
    path.parent.mkdir(parents=True, exist_ok=True)
    times = [datetime(2150, 1, day) for day in range(1, len(codes) + 1)]
    pd.DataFrame({"subject_id": 1, "time": times, "code": codes}).to_parquet(path)
    return path


def metadata(root, parents):
    (root / "metadata").mkdir()
    pd.DataFrame({"code": list(parents), "parent_codes": list(parents.values())}).to_parquet(
        root / "metadata/codes.parquet"
    )


def test_one_node_and_one_event_for_an_item(tmp_path, maps):
    expected = {
        "MEDICATION//START//Heparin": "MEDICATION//Heparin",
        "MEDICATION//STOP//Heparin": None,
        "MEDICATION//HEPARIN//Administered": "MEDICATION//Heparin",
        "LAB//SPECIMEN_COLLECTED//1": "LOINC:1-2",
        "LAB//RESULT//1//mg/dL": None,
        "LAB//RESULT//2//mg/dL": "LOINC:3-4",
        "LAB//RESULT//2//mmol/L": "LOINC:3-4",
        "LAB//RESULT//2//UNK": "LOINC:3-4",
        "LAB//LOINC//3-4//mg/dL": "LOINC:3-4",
        "INFUSION_START//9": "RXNORM:1",
        "DIAGNOSIS//ICD10//E850": "PheCode:270.33",
        "HCPCS//Hospital observation services": "HCPCS//Hospital observation services",
        "ED_REGISTRATION": "ED_REGISTRATION",
        # 22 is an OMOP concept here, and not the RxNorm product of that number.
        "RxNorm//22//start": "RXNORM:1",
    }
    parents = {"LAB//RESULT//1//mg/dL": ["LOINC/1-2"], "INFUSION_END//9": ["RxNorm/11"], "RxNorm//22": ["RxNorm//11"]}
    shard(tmp_path / "data/0.parquet", list(expected))
    metadata(tmp_path, parents | {"LAB//RESULT//2//mg/dL": ["LOINC/3-4"], "LAB//RESULT//2//mmol/L": ["LOINC/5-6"]})
    result = read(tmp_path, maps=maps)
    assert result.in_order == list(filter(None, expected.values()))
    assert +result.summary.rows == {"read": 14, "stop_or_discharge": 1, "result_of_a_counted_specimen": 1}
    assert "--" not in result.warnings


def test_local_procedures_bring_no_advice(tmp_path):
    result = read(shard(tmp_path / "0.parquet", [f"PROCEDURE//START//2257{number}" for number in range(10, 35)]))
    assert (len(result.codes), "--vocabulary" in result.warnings) == (25, False)


def test_several_diagnoses_in_a_code(tmp_path, maps):
    events = shard(tmp_path / "0.parquet", ["DIAGNOSIS//ICD//9//428.0, I73.9", "DIAGNOSIS//ICD//9//E11.9"])
    assert read(events, maps=maps).in_order == ["PheCode:428.1+PheCode:443.9", "PheCode:250.2"]


@pytest.mark.parametrize("column", ["code_system", "type"])
def test_a_stated_type_is_obeyed_beside_the_columns_of_meds(saved, maps, column):
    events = saved(f"patient_id,time,code,{column}\n1,2019-03-04,4280,ICD9Proc\n1,2019-03-04,4280,ICD9CM\n")
    assert read(events, maps=maps).in_order == ["CCS:7", "PheCode:428.1"]


def test_a_map_of_ones_own_keeps_what_it_lists(tmp_path, saved):
    events = shard(
        tmp_path / "0.parquet", ["DRG//1", "MEDICATION//START//a", "MEDICATION//a//Given", "MEDICATION//STOP//a"]
    )
    own = saved("source,target\nDRG//1,DRG:1\nMEDICATION//START//a,RXNORM:1\n", "own.csv")
    assert read(events, maps=[own]).in_order == ["DRG:1", "RXNORM:1", "RXNORM:1"]


@pytest.mark.parametrize("options", [{}, {"vocabulary": "prefixed"}])
def test_only_the_data_folder_is_read(tmp_path, options):
    shard(tmp_path / "data/train/0.parquet", ["X/a"])
    metadata(tmp_path, {"X/a": ["X/b"]})
    for stage in ("merge_to_MEDS_cohort/train", "labels/death", "tokenised/data"):
        shard(tmp_path / stage / "0.parquet", ["X/stage"])
    metadata(tmp_path / "tokenised", {"X/a": ["LOINC/1-2"]})
    (tmp_path / "labels/broken.parquet").write_bytes(b"PAR1")
    result = read(tmp_path, **options)
    assert (result.in_order, result.warnings) == (["X/a"], "")


def test_no_shard_is_passed_over(tmp_path):
    shard(tmp_path / "data/0.parquet", ["X/a"])
    pd.DataFrame({"subject_id": [1], "numeric_value": 2}).to_parquet(tmp_path / "data/1.parquet")
    with pytest.raises(InputError, match=r"1\.parquet has no"):
        read(tmp_path)


def test_a_plain_table_beside_one_with_the_columns_of_meds_is_read(tmp_path, saved):
    saved("patient_id,time,code\n1,2019-03-04,A\n", "a.csv")
    saved("patient_id,date,code\n1,2019-03-04,B\n", "b.csv")
    assert read(tmp_path).codes == ["A", "B"]
