"""What a row, a column's name, a prefix or a file's name says that a code is, is obeyed."""

import pytest

from kgbuild import InputError
from tests.events.reading import read
from tests.events.test_rollup import events

HEART, TUBE, POISON, AMYLOID, VESSEL = "PheCode:428.1", "CCS:7", "PheCode:965", "PheCode:270.33", "PheCode:443.9"


@pytest.mark.parametrize(
    ("column", "codes", "types", "expected"),
    [
        ("icd", ["E850"] * 2, {"flag": [9, 10]}, [POISON, AMYLOID]),
        ("dx1", ["E850"] * 2, {"DXVER": ["9", "0"]}, [POISON, AMYLOID]),
        ("diag", ["E850"] * 2, {"ICD_FLAG": ["9", "10"]}, [POISON, AMYLOID]),
        ("dx", ["E850", "E850", "4280"], {"Dx_Codetype": ["09", "10", "SM"]}, [POISON, AMYLOID, "SNOMED:4280"]),
        ("dgns_cd_1", ["E850"] * 2, {"dgns_vrsn_cd_1": ["1", "2"]}, [POISON, AMYLOID]),
        ("code", ["E850"] * 2, {"code_system": ["ICD-9-CM", "ICD-10-CM"]}, [POISON, AMYLOID]),
        ("concept_code", ["E850"], {"vocabulary_id": "ICD10CM"}, [AMYLOID]),
        (
            "code",
            ["E850", "1-8"],
            {"system": ["http://hl7.org/fhir/sid/icd-10-cm", "http://loinc.org"]},
            [AMYLOID, "LOINC:1-8"],
        ),
        (
            "code",
            ["4280"] * 2,
            {"system": ["urn:oid:2.16.840.1.113883.6.104", "2.16.840.1.113883.6.103"]},
            [TUBE, HEART],
        ),
        ("code", ["4280"], {"system": "http://snomed.info/sct", "code_system_version": "2019"}, ["SNOMED:4280"]),
        ("px", ["4280", "5A1221Z", "1-8"], {"px_type": ["09", "10", "LC"]}, [TUBE, "CCS:50", "LOINC:1-8"]),
        ("px", ["00002080001"], {"px_type": "ND"}, ["RXNORM:1"]),
        ("code", ["4280"], {"px_type": "09"}, [TUBE]),
        ("cpt_code", ["4280"], {"px_type": "09"}, [TUBE]),
        ("proc1", ["4280", "5A1221Z"], {"proctyp": ["*", "0"]}, [TUBE, "CCS:50"]),
        ("icd9_code", ["4280"] * 2, {"type": ["Diagnosis", "Procedure"]}, [HEART, TUBE]),
        ("icd9_code", ["E850"], {"icd_version": 10}, [AMYLOID]),
        ("px", ["4280"], {"code_type": "diagnosis"}, [HEART]),
        ("code", ["1-8"], {"vocabulary": "LOINC", "code_type": "lab"}, ["LOINC:1-8"]),
        ("dx", ["E850"] * 2, {"is_icd10": ["N", "Y"]}, [POISON, AMYLOID]),
        ("dx", ["E850"] * 2, {"icd_revision": ["9th", "10th"]}, [POISON, AMYLOID]),
        ("dx", ["E850"] * 2, {"code_set": ["ICD-9-CM Diagnosis Code", "ICD-10-CM 2021"]}, [POISON, AMYLOID]),
        ("code", ["4280"] * 2, {"code_type": ["09PX", "09DX"]}, [TUBE, HEART]),
        ("code", ["4280"], {"code_type": "ICD9Proc", "code_version": "2015"}, [TUBE]),
        # These say something else.
        ("phecode", ["250.2"], {"vocabulary_id": "ICD9CM"}, ["PheCode:250.2"]),
        ("dx", ["4280", "I739"], {"version": [10, 9]}, [HEART, VESSEL]),
        ("loinc", ["1-8"], {"source_vocabulary": "SNOMED", "source_code": "7"}, ["LOINC:1-8"]),
        ("dx", ["4280", "I739"], {"dx_type": ["primary", "S"]}, [HEART, VESSEL]),
        ("dx", ["4280", "4280", "I739"], {"dx_type": [1, 10, 9]}, [HEART, HEART, VESSEL]),
        ("dx", ["4280"] * 3, {"dx_type": ["Problem", "Billing", "Other"], "source": "lab"}, [HEART] * 3),
        ("dx", ["4280"] * 2, {"flag": [0, 1], "version": [1, 10], "system": "heart", "px_type": "RE"}, [HEART] * 2),
    ],
)
def test_each_sources_way_of_stating_the_type(maps, column, codes, types, expected):
    assert read(events(codes, column, **types), maps=maps).in_order == expected


@pytest.mark.parametrize(
    ("column", "types"),
    [
        *[("px", {"px_type": ["09", other]}) for other in ("RE", "11", "OT", "NI", "UN", "ZZ", "Okonkwo")],
        ("px", {"px_codetype": ["09", "LO"]}),
        ("proc1", {"proctyp": ["*", "9"]}),
        ("icd_code", {"icd_version": [9, 11]}),
        ("code", {"vocabulary": ["ICD9Proc", "Okonkwo"]}),
        ("code", {"code_type": ["procedure", "REV"], "icd_version": 9}),
    ],
)
def test_a_type_that_cannot_be_rolled_up_is_left_out_and_counted(maps, column, types):
    result = read(events(["4280"] * 2, column, **types), maps=maps)
    assert (len(result.rows), result.summary.rows["other_type"]) == (1, 1)
    assert "were left out" in result.warnings
    assert "Okonkwo" not in result.warnings + str(result.summary.mapping)


def test_each_column_of_a_claim_has_its_own_version(maps):
    claim = events(["E850"], "icd_dgns_cd1", icd_dgns_vrsn_cd1="9", icd_dgns_cd10="E850", icd_dgns_vrsn_cd10="0")
    assert read(claim.assign(icd_prcdr_cd1="4280", icd_prcdr_vrsn_cd1="9"), maps=maps).in_order == [
        POISON,
        AMYLOID,
        TUBE,
    ]
    assert read(events(["4280"], "dx1", proc1="4280", dxver="9", proctyp="3"), maps=maps).in_order == [HEART]
    assert read(events(["E850", ""], "diag_icd9", diag_icd10=["", "E850"]), maps=maps).in_order == [POISON, AMYLOID]


@pytest.mark.parametrize(
    ("name", "header", "code", "options", "expected"),
    [
        ("procedure.csv", "code,code_system", "4280,ICD-9-CM", {}, TUBE),
        ("procedure.csv", "code,code_system", "428.0,ICD-9-CM", {}, HEART),
        ("procedures/part-0.csv", "code", "4280", {"vocabulary": "ICD9"}, TUBE),
        ("procedures_icd9.csv", "icd_code,icd_version", "4280,9", {}, TUBE),
        ("procedures.csv", "icd_code,vocabulary_id", "4280,ICD9Proc", {}, TUBE),
        ("procedures.csv", "code", "4280", {"code_columns": "code=ICD9"}, HEART),
        ("medications_2019.csv", "code", "311", {"vocabulary": "ICD9", "unmapped": "keep"}, "RXNORM:311"),
        ("labs.csv", "code", "4280", {"vocabulary": "ICD9"}, "Lab:4280"),
        ("icd9_px.csv", "code", "4280", {}, TUBE),
        ("diagnoses.csv", "code", "4280", {}, HEART),
        ("diagnoses.csv", "icd9_code", "4280", {"vocabulary": "Procedure"}, HEART),
        ("icd10.csv", "code", "E850", {"vocabulary": "ICD9"}, AMYLOID),
        ("cpt.csv", "code", "25000", {"vocabulary": "ICD9", "unmapped": "keep"}, "CPT4:25000"),
        ("procedure_cohort.csv", "code", "25000", {"vocabulary": "ICD9"}, "PheCode:250.2"),
        ("e.csv", "cpt", "25000", {"vocabulary": "ICD9", "unmapped": "keep"}, "CPT4:25000"),
        ("e.csv", "icd10", "E850", {"vocabulary": "ICD9"}, AMYLOID),
        ("e.csv", "dx", "4280", {"vocabulary": "Procedure"}, HEART),
        ("e.csv", "icd9_code", "4280", {"vocabulary": "ICD9Proc"}, TUBE),
        ("e.csv", "code,vocabulary", "4280,ICD9Proc", {"vocabulary": "ICD9"}, TUBE),
    ],
)
def test_names_of_files_and_columns(saved, maps, name, header, code, options, expected):
    assert read(saved(f"patient,day,{header}\n1,1,{code}\n", name), maps=maps, **options).in_order == [expected]


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (["ICD9:250.00", "ICD9:39.61", "ICD10:5A1221Z"], ["PheCode:250.2", "CCS:50", "CCS:50"]),
        (["DIAG|ICD9CM:428.0", "PROC|ICD9:4280", "ICD9PROC:42.80", "MED|RXNORM:11"], [HEART, TUBE, TUBE, "RXNORM:1"]),
        (["http://loinc.org|1-8", "DEM|SEX:M"], ["LOINC:1-8", "DEM|SEX:M"]),
        # The first was 008.45, so the second may have been 039.61.
        (["ICD9:8.45", "ICD9:39.61", "ICD9:428.0"], [HEART]),
    ],
)
def test_i2b2s_procedures_are_told_by_their_shape(maps, codes, expected):
    result = read(events(codes, "concept_cd"), maps=maps)
    assert result.in_order == expected
    assert ("spreadsheet" in result.warnings) == ("ICD9:8.45" in codes)


@pytest.mark.parametrize(("column", "other"), [("icd9_code", "428.0"), ("dx", "250.00")])
def test_a_diagnosis_that_may_have_lost_its_zero_is_no_procedure(maps, column, other):
    assert "CCS:50" not in read(events(["39.61", other], column), maps=maps).codes


@pytest.mark.parametrize(("vocabulary", "either"), [("ICD9", POISON), ("ICD10", AMYLOID)])
def test_a_version_option_settles_only_the_codes_that_could_be_either(maps, vocabulary, either):
    result = read(events(["4280", "I739", "V5867", "E85.0", "E850"]), maps=maps, vocabulary=vocabulary)
    assert result.in_order == [HEART, VESSEL, "PheCode:250.3", AMYLOID, either]


def test_a_transport_accident_is_no_icd9_code(maps):
    assert read(events(["I739", "V5867"]), maps=maps, vocabulary="ICD10").in_order == [VESSEL]


def test_files_with_different_columns(saved, maps):
    claims = saved("DESYNPUF_ID,CLM_FROM_DT,ICD9_DGNS_CD_1\nA,20090208,4280\n", "a.csv")
    drugs = saved("DESYNPUF_ID,SRVC_DT,PROD_SRVC_ID\nA,20090208,00002080001\n", "b.csv")
    odd = [saved(f"who{n},when{n},what{n}\nA,20090208,CCS:{n}\n", f"{n}.csv") for n in (1, 2)]
    options = {"patient_column": ["who1", "who2"], "date_column": ["when2", "when1"], "code_columns": "what*"}
    result = read([claims, drugs, *odd], maps=maps, **options)
    assert result.rows == [(0, 733446, code) for code in (HEART, "RXNORM:1", "CCS:1", "CCS:2")]
    assert read(claims, maps=maps, patient_column="DESYNPUF_ID").summary.settings["patient_column"] == "DESYNPUF_ID"
    with pytest.raises(InputError, match="no `wen` column"):
        read([claims, drugs], date_column=["srvc_dt", "wen"])


def test_a_partition_says_what_its_codes_are(saved, maps, tmp_path):
    for vocabulary in ("ICD9CM", "ICD9Proc"):
        saved("patient,day,icd_code\n1,1,4280\n", f"all/vocabulary_id={vocabulary}/part-0.csv")
    assert read(tmp_path / "all", maps=maps).in_order == [HEART, TUBE]
