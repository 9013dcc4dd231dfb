"""Lab results in each kind of source, and their way to the profile."""

import pandas as pd
import pytest

from tests.events.reading import read

HEADER = "patient,day,code,value,low,high\n"


@pytest.fixture
def saved(tmp_path):
    def save(name, content):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return save


def test_mimic_iv(saved):
    rows = ["1,180,180,70,100,abnormal", "1,___,80,70,100,", "1,>900,,70,100,abnormal", "1,,,70,100,"]
    rows += ["2,0,0,0,0,", "2,3,3,0,0,abnormal", "2,5,5,,,"]
    header = "subject_id,charttime,itemid,value,valuenum,ref_range_lower,ref_range_upper,flag\n"
    folder = saved("hosp/labevents.csv", header + "".join(f"7,2150-01-01,{row}\n" for row in rows)).parent
    saved("hosp/d_labitems.csv", "itemid,label,fluid\n1,Sugar,Blood\n2,Blasts,Blood\n")
    found = read(folder, lab_values=True)
    assert found.in_order == [
        f"Lab:{each}" for each in ["1:high", "1:normal", "1:high", "1", "2:normal", "2:high", "2"]
    ]
    assert found.summary.names["Lab:1:high"] == "Sugar (Blood), high"
    assert found.summary.mapping["lab_results"]["levels"] == {"low": 0, "normal": 2, "high": 3, "abnormal": 0}
    assert "Lab results left as the plain test: 1 with no result, 1 with no range." in found.summary.profile.notes
    plain = read(folder)
    assert plain.codes == ["Lab:1", "Lab:2"]
    assert plain.coverage == found.coverage


def test_mimic_iii_has_a_direction_only_with_the_users_ranges(saved):
    header = "SUBJECT_ID,CHARTTIME,ITEMID,VALUE,VALUENUM,FLAG\n"
    # The flag that shows the test to have a range is in another part.
    saved("iii/LABEVENTS_1.csv", header + "7,2150-01-01,1,80,80,\n7,2150-01-01,2,5,5,\n")
    folder = saved("iii/LABEVENTS_2.csv", header + "8,2150-01-01,1,180,180,abnormal\n").parent
    assert read(folder, lab_values=True).in_order == ["Lab:1:normal", "Lab:2", "Lab:1:abnormal"]
    ranges = saved("ranges.csv", "itemid,low,high\n1,70,100\n")
    assert read(folder, lab_values=True, lab_ranges=ranges).in_order == ["Lab:1:normal", "Lab:2", "Lab:1:high"]


def test_omop(saved):
    header = "person_id,measurement_date,measurement_concept_id,operator_concept_id,value_as_number,"
    header += "value_as_concept_id,range_low,range_high\n"
    rows = ["11,0,9,0,3,5", "11,4171756,3,0,3,5", "11,,,45884153,,", "11,,,9191,,", "11,,4,0,0,0", "12,,,4328749,,"]
    folder = saved("omop/measurement.csv", header + "".join(f"1,2020-01-01,{row}\n" for row in rows)).parent
    concepts = "11,Salt,LOINC,1-8\n12,Pulse,SNOMED,99\n"
    saved("omop/concept.csv", "concept_id,concept_name,vocabulary_id,concept_code\n" + concepts)
    found = read(folder, lab_values=True)
    assert found.in_order == [*(f"LOINC:1-8{each}" for each in (":high", ":low", ":normal", "", "")), "SNOMED:99:high"]
    assert found.summary.names["SNOMED:99:high"] == "Pulse, high"


def test_meds_takes_the_range_of_each_unit(saved, tmp_path):
    rows = [("LAB//1//mg/dL", 90, None), ("LAB//1//mmol/L", 9, None), ("LAB//1//g/L", 1, None)]
    rows += [("LAB//1//mg/dL", None, "<20"), ("HR", 130, None), ("MEDICATION//Heparin", 5000, None)]
    frame = pd.DataFrame(rows, columns=["code", "numeric_value", "text_value"]).astype({"numeric_value": "float32"})
    (tmp_path / "meds/data").mkdir(parents=True)
    frame.assign(subject_id=1, time=pd.Timestamp("2020-01-01")).to_parquet(tmp_path / "meds/data/0.parquet")
    ranges = saved("ranges.csv", "code,unit,low,high\nLab:1,mg/dl,70,100\nLab:1,mmol/L,4,6\nHR,,60,100\n")
    found = read(tmp_path / "meds", lab_values=True, lab_ranges=ranges)
    assert found.in_order == ["Lab:1:normal", "Lab:1:high", "Lab:1", "Lab:1:low", "HR:high", "MEDICATION//Heparin"]
    assert found.summary.mapping["lab_results"]["rows"] == 5
    assert [each["file"] for each in found.summary.mapping["lookups"]] == ["ranges.csv"]
    assert str(tmp_path) not in str(found.summary.settings)


def test_meds_counts_the_result_and_not_its_specimen(saved):
    rows = ["SPECIMEN_COLLECTED//1//g,,", "RESULT//1//g,9,3-5", "SPECIMEN_COLLECTED//2//g,,"]
    header = "subject_id,time,code,numeric_value,reference_range\n"
    shard = saved("0.csv", header + "".join(f"1,2020-01-01,LAB//{row}\n" for row in rows))
    assert read(shard, lab_values=True).in_order == ["Lab:1:high", "Lab:2"]


def test_only_labs_get_a_level_and_only_once(saved):
    rows = "p,0,PheCode:250,9,3,5\np,0,LOINC:1-8:low,9,3,5\np,0,loinc:1-8,9,3,5\np,,LOINC:1-8,1,3,5\n"
    names = saved("names.csv", "code,name\nLOINC:1-8,Salt\nLOINC:1-8:low,Too little salt\n")
    found = read(saved("e.csv", HEADER + rows), names, lab_values=True)
    assert found.in_order == ["PheCode:250", "LOINC:1-8:low", "LOINC:1-8:high"]
    assert found.summary.names == {"LOINC:1-8:high": "Salt, high", "LOINC:1-8:low": "Too little salt"}
    assert found.summary.profile.domains[-1]["codes"] == 2


def test_the_tests_of_one_source_code_are_siblings_at_every_level(saved):
    both = saved("map.csv", "code,target\nx,LOINC:1-8\nx,LOINC:2-6\n")
    found = read(saved("e.csv", HEADER + "p,0,x,9,3,5\np,0,x,4,3,5\n"), lab_values=True, maps=[both])
    assert found.in_order == ["LOINC:1-8:high+LOINC:2-6:high", "LOINC:1-8:normal+LOINC:2-6:normal"]
    (group,) = set(found.summary.siblings.values())
    assert {"LOINC:1-8:high", "LOINC:2-6:normal"} <= set(group)


def test_the_profile_does_not_call_two_levels_one_item(saved):
    rows = "".join(f"p{each},0,Lab:x,{value},3,5\n" for each in range(30) for value in (1, 9))
    assert not any(
        "together" in note for note in read(saved("e.csv", HEADER + rows), lab_values=True).summary.profile.notes
    )
    typed = "".join(f"p{each},0,Lab:{code},,,\n" for each in range(30) for code in "xy")
    assert any(
        "together" in note for note in read(saved("e.csv", HEADER + typed), lab_values=True).summary.profile.notes
    )


def test_the_users_range_goes_before_the_labs(saved):
    rows = saved("labs.csv", "patient,day,lab_code,value,high,flag\np,0,1,120,100,H\np,1,1,190,100,H\np,2,2,5,4,\n")
    ranges = saved("ranges.csv", "code,low,high\nLab:1,70,180\n")
    assert read(rows, lab_values=True, lab_ranges=ranges).in_order == ["Lab:1:normal", "Lab:1:high", "Lab:2:high"]


def test_with_the_column_of_only_one_bound_nothing_is_normal(saved):
    rows = saved("labs.csv", "patient,day,lab_code,value,range_low\np,0,1,900,70\np,1,1,50,70\n")
    assert read(rows, lab_values=True).in_order == ["Lab:1", "Lab:1:low"]
