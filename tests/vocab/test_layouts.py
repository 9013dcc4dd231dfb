"""Publishers' headers over invented rows."""

import zipfile

import pandas as pd
import pytest

from kgbuild import InputError
from kgbuild.vocab import Vocabularies, map_reader

SSSOM = "# curie_map:\n#   loinc: urn:loinc\nsubject_id\tpredicate_id\tobject_id\tobject_label\tpredicate_modifier\n"
MIMIC = "itemid (omop_source_code),omop_concept_name,omop_vocabulary_id,omop_concept_code\n"
MULTI = "'ICD-9-CM CODE'," + ",".join(f"'CCS LVL {level}','CCS LVL {level} LABEL'" for level in "123") + "\n"


@pytest.mark.parametrize(
    ("text", "system", "code", "target"),
    [
        (
            '"ICD9","ICD9 String","PheCode","Phenotype","Excl. Phecodes"\n"001.23","x","8.5","Name","001-009.99"\n',
            "ICD9CM",
            "00123",
            "PheCode:008.5",
        ),
        ("icd10cm,icd10cm_str,phecode,phecode_str\nA12.3xxA,x,111.1,Name\n", "ICD10CM", "A123XXA", "PheCode:111.1"),
        ("ICD10,ICD10 String,PheCode,Phenotype,Excl. Phecodes\nA12.3,x,111,Name,\n", "ICD10", "a123", "PheCode:111"),
        (
            "ICD10,ICD10 String,PheCode,Phenotype,Excl. Phecodes\nA12.345,x,111,Name,\n",
            "ICD10CM",
            "A12345",
            "PheCode:111",
        ),
        (
            "phecode,ICD,flag,phecode_string,phecode_unrolled\n111.1,V12.3,9,Name,111\n",
            "ICD9CM",
            "V123",
            "PheCode:111.1",
        ),
        ("phecode,ICD,flag,phecode_string,icd10_only\nAB_111,A12,10,Name,0\n", "ICD10", "A12", "PheCode:AB_111"),
        (
            "phecode,ICD,flag,phecode_string,category_num,icd10_only\nAB_111,A12,10,Name,01,0\n",
            "ICD10CM",
            "A12",
            "PheCode:AB_111",
        ),
        ("phecode,phecode_string,ICD,vocabulary_id\nAB_111,Name,A12,ICD10\n", "ICD10", "A12", "PheCode:AB_111"),
        (
            "NOTE: a title, with a comma\n'ICD-9-CM CODE','CCS CATEGORY','CCS CATEGORY DESCRIPTION','ICD-9-CM CODE "
            "DESCRIPTION'\n'    ','0    ','None',\"X\"\n'012 ','7    ','Name',\"X, Y\"\n",
            "ICD9Proc",
            "01.2",
            "CCS:7",
        ),
        (
            "'ICD-10-PCS CODE','CCS CATEGORY','ICD-10-PCS CODE DESCRIPTION','CCS CATEGORY DESCRIPTION'\n"
            "'0012345','7',\"X, Y\",\"Name\"\n",
            "ICD10PCS",
            "0012345",
            "CCS:7",
        ),
        ("A notice\nCode Range,CCS,CCS Label\n'00001-00003',7,\"Name\"\n", "CPT4", "00002", "CCS:7"),
        ("NDC,ingredient_rxcui,ingredient_name\n1234-5678-90,11,Name\n", "NDC", "01234567890", "RXNORM:11"),
        ("ITEMID,LABEL,FLUID,LOINC_CODE,LOINC_NAME\n5,x,Blood,11-1,Name\n", "MimicLab", "5", "LOINC:11-1"),
        (MIMIC + "5,Name,LOINC,11-1\n6,Other,SNOMED,123\n7,,LOINC,\n", "MimicLab", "5", "LOINC:11-1"),
        (MULTI + """'0121','1',"Body",'1.1',"Name [7.]",'1.1.1',"Part"\n""", "ICD9Proc", "01.21", "CCS:7"),
        (MULTI + """'0121','1',"Body",'1.1',"Name [7. ]",' '," "\n""", "ICD9Proc", "01.21", "CCS:7"),
        (MULTI + """'0121','1',"Body",'1.1',"Group",'1.1.1',"Name [7"\n""", "ICD9Proc", "01.21", "CCS:7"),
        (SSSOM + "site:NA\tskos:exactMatch\tloinc:11-1\tName\t\n", "Lab", "NA", "LOINC:11-1"),
        (SSSOM + "mimic-itemid:5\tskos:closeMatch\tloinc:11-1\tName\t\n", "MimicLab", "5", "LOINC:11-1"),
    ],
)
def test_a_layout_gives_its_system_its_targets_and_their_names(mapped, text, system, code, target):
    vocabularies = mapped(text, phecodes="X" if "_" in target else "1.2")
    assert vocabularies.given == ({"Lab", "MimicLab"} if system == "Lab" else {system})
    assert vocabularies.targets(system, code) == (target,)
    assert vocabularies.names([target, "CCS:999"]) == {target: "Name"}


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("phecode,phenotype,phecode_exclude_range\n8.5,Name,x\n", "PheCode:008.5"),
        ("phenotype,description,icd10_only\nAB_111,Name,0\n", "PheCode:AB_111"),
        ('"LOINC_NUM","COMPONENT","LONG_COMMON_NAME"\n"11-1","x","Name"\n', "LOINC:11-1"),
        ("rxcui,name\n11,Name\n", "RXNORM:11"),
        ("feature_id,feature_desc\nccs:7,Name\n", "CCS:7"),
    ],
)
def test_lists_of_names(mapped, text, code):
    vocabularies = mapped(text)
    assert (vocabularies.names([code]), vocabularies.given, vocabularies.has_own) == ({code: "Name"}, set(), False)


def test_cpt_ranges_hold_only_codes_of_their_own_kind(mapped):
    vocabularies = mapped("Code Range,CCS\n'00001-00020',1\n'0001T-0003T',2\n'Z0009-Z0011',3\n")
    found = [vocabularies.targets("CPT4", code) for code in ("00020", "0001T", "0001U", "z0010", "Z0012")]
    assert found == [("CCS:1",), ("CCS:2",), (), ("CCS:3",), ()]


def test_sssom_rows_that_state_no_match_are_left_out(mapped):
    rows = "a:1\tskos:exactMatch\tloinc:1-1\t\t\na:2\tskos:relatedMatch\tloinc:2-2\t\t\n"
    vocabularies = mapped(SSSOM + rows + "a:3\tskos:exactMatch\tloinc:3-3\t\tNot\na:4\t\t\t\t\n")
    assert [code for code in "1234" if vocabularies.targets("Lab", code)] == ["1"]


def test_two_columns_take_their_system_from_the_header_or_the_user(mapped):
    assert mapped("icd10cm;to\nA12.3;phecode:111\n").targets("ICD10CM", "A123") == ("PheCode:111",)
    assert mapped("mine\ttheirs\nA12.3\t111\n", system="icd-10-cm").targets("ICD10CM", "A123") == ("PheCode:111",)
    assert mapped("icd10,phecode\nA12.3,111\n", system="ICD10CM").given == {"ICD10CM"}
    assert mapped("code,rxcui\n5,11\n", system="RxNorm").targets("RxNorm", "5") == ("RXNORM:11",)
    assert mapped("icd10cm,to\nA12.3,Mine:x\n").targets("ICD10CM", "A123") == ("Mine:x",)


@pytest.mark.parametrize("text", ["ours,mine\nCCS:7,k\n", "note,to,from\nx,CCS:7,k\n"])
def test_the_targets_may_come_first(mapped, text):
    assert mapped(text).own_targets("k") == ("CCS:7",)


def test_a_map_with_no_stated_system_matches_exact_text(mapped):
    vocabularies = mapped("My map\nfrom,to\nA12.3,phecode:8.5\nA12.3,Mine:x\nNA,LOINC:1-1\n", "loinc,mine\n2-2,k\n")
    assert (vocabularies.has_own, vocabularies.given) == (True, set())
    assert vocabularies.own_targets("A12.3") == ("Mine:x", "PheCode:008.5")
    assert [vocabularies.own_targets(code) for code in ("A123", "NA", "k")] == [(), ("LOINC:1-1",), ("LOINC:2-2",)]


@pytest.mark.parametrize(
    ("text", "system", "message"),
    [
        ("icd9,phecode\n111.10,111\n8.45,8.52\n", None, r"line 3: the ICD9CM code '8.45' has lost its zeros"),
        ("icd,phecode\n111.1,111\n8.45,8.52\n", None, "has lost its zeros"),
        ("icd9,phecode\n250,250\n250,250.2\n250.01,250.1\n250.1,333\n", None, "line 2: '250' has several targets"),
        ("icd9,phecode\n" + "".join(f"{code}.1,111\n" for code in range(100, 200)), None, "no code ends in a zero"),
        ("icd9,phecode\n111.10,111\n11110,222\n", None, "'111.10' and '11110' are one ICD9CM code"),
        ("icd9_proc,ccs\n1,7\n", None, "has lost its zeros"),
        ("icd10pcs,ccs\n12345,7\n", None, "has lost its zeros"),
        ("lab,loinc\nk,Feb-75\n", None, "line 2: 'Feb-75' is not a code"),
        ("icd9,ccs\n12345,7\n", None, "'12345' is not a code of ICD9Proc"),
        ("icd9,to\n123,CCS:7\n", None, "'CCS:7' is not a code that ICD9CM can map to"),
        ("icd10cm,ccs\nA12,7\n", None, "but ICD10CM codes map to PheCode"),
        ("'ICD-9-CM CODE','CCS CATEGORY','OPTIONAL CCS CATEGORY'\n'123','7',' '\n", None, "groups diagnoses"),
        (MULTI.strip() + ",'CCS LVL 4'\n'01000','1',a,'1.1',b [1.],,,\n", None, "groups diagnoses"),
        (MULTI + "'0121','1',Body,'1.1',Name,,\n", None, "line 2: 'Body' is not a code"),
        ("'ICD-10-CM CODE','CCSR CATEGORY 1'\n'A12','ABC001'\n", None, "groups diagnoses"),
        ("'ICD-10-PCS','PRCCSR'\n'0012345','ABC001'\n", None, "refined categories"),
        ("CCS DIAGNOSIS CATEGORIES,CCS DIAGNOSIS CATEGORIES LABELS\n1,Name\n", None, "groups diagnoses"),
        ("CCS PROCEDURE CATEGORIES,CCS PROCEDURE CATEGORIES LABELS\n1,Name\n", None, "only names the categories"),
        (MIMIC + "5,Name,RxNorm,11\n", None, "maps none of MIMIC's items to LOINC"),
        ("Code Range,CCS\n" + "".join(f"0000{n}-99999,1\n" for n in range(2)), None, "its ranges span over"),
        ("code,phecode_unrolled\n111.1,111\n", None, "ancestors"),
        ("icd10cm,group\nA12,1\n", None, "does not say what its `group` column holds"),
        ("icd10,phecode\nA12.3,111\n", None, "Give it as ICD10CM="),
        ("A12,PheCode:111\nA13,PheCode:112\n", None, "has no header row"),
        ("a,b,c\n1,2,3\n", None, "not a map in a layout"),
        ("dx,phecode,description\nA1,111,x\nA2,111,y\n", None, "neither a map nor a list of names"),
        ("icd9,phecode\n", None, "maps no code"),
        ("icd9,phecode\n123,AB_111\n", None, "Add --phecodes X"),
        ("icd9,phecode\n123,AB_111\n124,111\n", None, "mixes PheCode 1.2 and phecodeX"),
        ("vocabulary_id,code,phecode\nSNOMED,123,111\n", None, "line 2: 'SNOMED' is not a system of diagnoses"),
        (SSSOM + "a:1\texactMatch\tloinc:1-1\t\t\nb:1\texactMatch\tloinc:2-2\t\t\n", None, "prefixes `a` and `b`"),
        ("icd9,phecode\n123,111\n", "NDC", "maps ICD9CM codes, not NDC"),
        ("icd9,phecode\n123,111\n", "Read", "Read is not a code system"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_map_that_could_mislead_is_refused(mapped, monkeypatch, text, system, message):
    monkeypatch.setattr(map_reader, "MOST_ROWS", 1000)
    with pytest.raises(InputError, match=message):
        mapped(text, system=system)


def test_an_undotted_map_may_give_a_code_several_targets(mapped):
    assert mapped("icd9,phecode\n123,111\n123,222\n12345,333\n").targets("ICD9CM", "123") == (
        "PheCode:111",
        "PheCode:222",
    )


@pytest.mark.parametrize("codes", [[2500, 845], [250.0, 8.45]])
def test_icd_codes_stored_as_numbers_are_refused(tmp_path, codes):
    pd.DataFrame({"icd9": codes, "phecode": [250.0, 8.52]}).to_parquet(tmp_path / "map")
    with pytest.raises(InputError, match="stored as numbers"):
        Vocabularies([tmp_path / "map"])


def test_other_columns_may_be_numbers(tmp_path):
    pd.DataFrame({"icd9": ["008.45"], "phecode": [8.5]}).to_parquet(tmp_path / "a")
    pd.DataFrame({"ndc": [123456789.0], "in_rxcui": [11.0]}).to_parquet(tmp_path / "b")
    vocabularies = Vocabularies([tmp_path / "a", tmp_path / "b"])
    assert vocabularies.targets("ICD9CM", "00845") == ("PheCode:008.5",)
    assert vocabularies.targets("NDC", "0123-4567-89") == ("RXNORM:11",)


def test_a_few_malformed_rows_are_left_out_with_a_warning_on_use(mapped):
    vocabularies = mapped("icd10cm,phecode\n" + "".join(f"A{n:02},111\n" for n in range(60)) + "A00-A09,111\n??,111\n")
    assert vocabularies.warnings == []
    assert vocabularies.has("ICD10CM")
    assert vocabularies.warnings == ["map0.csv: left out 1 malformed row(s); '??' is not a code of ICD10CM."]


def test_a_folder_or_zip_passes_over_what_is_no_map_for_this_run(write, tmp_path, caplog):
    folder = write("icd9,phecode\n123,111\n", "a.csv").parent
    write("icd9,phecode\n124,AB_111\n", "x.csv")
    write("patient,age\np1,50\n", "people.csv")
    write("", "empty.txt")
    with zipfile.ZipFile(tmp_path / "maps.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"../deep/{file.name}")
    caplog.set_level("INFO")
    for source in (folder, tmp_path / "maps.zip"):
        caplog.clear()
        vocabularies = Vocabularies([source])
        assert [vocabularies.targets("ICD9CM", code) for code in ("123", "124")] == [("PheCode:111",), ()]
        assert not vocabularies.has_own
        assert caplog.messages == [f"Passed over in {source}: empty.txt, people.csv, x.csv (for --phecodes X)."]


def test_a_damaged_map_in_a_folder_is_still_an_error(write):
    with pytest.raises(InputError, match="lost its zeros"):
        Vocabularies([write("icd9,phecode\n8.45,111\n").parent])
