"""OMOP, MIMIC and MEDS folders, invented row by row."""

from datetime import date, datetime

import meds
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kgbuild
from kgbuild import InputError
from tests.events.reading import read
from tests.samples import grouped_rows

DAY = "2019-03-04"
MARCH_4 = date(2019, 3, 4).toordinal()

CONCEPTS = [
    (1, "Heart thing", "SNOMED", "Clinical Finding", "1000001"),
    (2, "Old heart thing", "ICD9CM", "4-dig billing code", "428.0"),
    (3, "Vessel thing, by WHO", "ICD10", "ICD10 code", "I73.9"),
    (4, "Pill of two", "RxNorm", "Clinical Drug", "900"),
    (5, "onium", "RxNorm", "Ingredient", "1"),
    (6, "threeium", "RxNorm", "Ingredient", "3"),
    (7, "Any pill", "RxNorm", "Dose Form Group", "901"),
    (8, '"Quick test', "LOINC", "Lab Test", "1234-5"),
    (9, "Pump", "ICD9Proc", "4-dig billing code", "39.61"),
    (10, "On insulin", "ICD10CM", "4-char billing code", "Z79.4"),
    (11, "Not in the map", "ICD9CM", "4-dig billing code", "999.9"),
]
# Standard concept, source concept, source value.
OMOP = {
    "condition_occurrence": [
        (1, 2, "4280"),
        (1, 3, "I739"),
        (1, 1, "1000001"),
        (1, 11, "9999"),
        (0, 0, "see notes"),
        (0, 0, "250.00"),
    ],
    "drug_exposure": [(4, 0, "00002080001"), (5, 0, "")],
    "procedure_occurrence": [(1, 9, "3961")],
    "measurement": [(8, 0, "QT"), (0, 0, "XYZ")],
    "observation": [(1, 10, "Z79.4"), (1, 1, "250")],
}
DATES = {
    "condition_occurrence": "condition_start",
    "drug_exposure": "drug_exposure_start",
    "procedure_occurrence": "procedure",
}
WITH_CONCEPTS = [
    *("PheCode:428.1", "PheCode:443", "SNOMED:1000001", "PheCode:250.2", "RXNORM:1+RXNORM:3", "RXNORM:1", "CCS:50"),
    *("LOINC:1234-5", "PheCode:250.3"),
]


def omop_frames():
    frames = {
        "concept": pd.DataFrame(
            CONCEPTS, columns=["concept_id", "concept_name", "vocabulary_id", "concept_class_id", "concept_code"]
        ),
        "concept_ancestor": pd.DataFrame({"ancestor_concept_id": [5, 6, 7], "descendant_concept_id": 4}),
        "person": pd.DataFrame({"person_id": [7], "year_of_birth": [1950]}),
    }
    for name, rows in OMOP.items():
        stem = name.partition("_")[0]
        frame = pd.DataFrame(
            rows, columns=[f"{stem}_{end}" for end in ("concept_id", "source_concept_id", "source_value")]
        )
        frames[name] = frame.assign(person_id=7, **{f"{DATES.get(name, name)}_date": DAY})
    return frames


def write_csv(folder, frames):
    folder.mkdir(exist_ok=True)
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def write_in_capitals(folder, frames):
    return write_csv(folder, {name.upper(): frame.rename(columns=str.upper) for name, frame in frames.items()})


def write_under_other_names(folder, frames):
    return write_csv(folder, {f"export {number}": frame for number, frame in enumerate(frames.values())})


def write_in_parquet_parts(folder, frames):
    for name, frame in frames.items():
        (folder / name).mkdir(parents=True)
        frame[:1].to_parquet(folder / name / "part-0.parquet")
        frame[1:].to_parquet(folder / name / "part-1.parquet")
    return folder


def write_with_unquoted_tabs(folder, frames):
    concept = frames.pop("concept")
    lines = ["\t".join(map(str, row)) for row in [concept.columns, *concept.to_numpy()]]
    (write_csv(folder, frames) / "CONCEPT.csv").write_text("\n".join(lines))
    return folder


@pytest.mark.parametrize(
    "write", [write_csv, write_in_capitals, write_under_other_names, write_in_parquet_parts, write_with_unquoted_tabs]
)
def test_omop(tmp_path, maps, write):
    result = read(write(tmp_path / "cdm", omop_frames()), maps=maps)
    assert result.rows == [(0, MARCH_4, code) for code in WITH_CONCEPTS]
    assert +result.summary.rows == {"read": 13, "concept_0": 2, "unmapped": 1, "other_observation": 1}
    names = result.summary.names
    assert (names["RXNORM:3"], names["LOINC:1234-5"], names["SNOMED:1000001"]) == (
        "threeium",
        '"Quick test',
        "Heart thing",
    )


def test_omop_without_its_vocabulary_uses_source_values(tmp_path, maps):
    frames = {name: frame for name, frame in omop_frames().items() if name in OMOP and name != "procedure_occurrence"}
    result = read(write_csv(tmp_path / "cdm", frames), maps=maps)
    assert result.in_order == [
        *("PheCode:428.1", "PheCode:443.9", "OMOP:1", "PheCode:250.2", "RXNORM:1", "OMOP:5", "OMOP:8", "PheCode:250.3")
    ]
    assert "has no procedure_occurrence (procedures), concept (concepts, so source values" in result.warnings


@pytest.mark.parametrize(
    ("content", "message"), [(b"\x1f\x8b\x08", "cut short"), (b"person_id,when\n1,2\n", "no `measurement_date`")]
)
def test_a_broken_table_is_not_passed_over(tmp_path, maps, content, message):
    folder = write_csv(tmp_path / "cdm", omop_frames())
    (folder / "measurement.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(folder, maps=maps)


def test_the_vocabulary_may_lie_elsewhere_and_a_part_be_empty(tmp_path, maps):
    frames = omop_frames()
    athena = write_csv(tmp_path / "athena", {name: frames.pop(name) for name in ("concept", "concept_ancestor")})
    folder = write_csv(tmp_path / "cdm", frames)
    (folder / "measurement_2.csv").write_text("\n")
    (folder / "measurement_site_b.csv").write_text("7,8,2019-03-04\n")
    result = read([folder, athena], maps=maps)
    assert result.in_order == WITH_CONCEPTS
    assert "measurement_2.csv is empty" in result.warnings
    assert "measurement_site_b.csv was passed over" in result.warnings


def test_a_sites_own_numbers_are_not_taken_for_icd_codes(tmp_path, maps):
    frames = omop_frames()
    conditions = frames["condition_occurrence"][:3].assign(condition_source_concept_id=0)
    conditions["condition_source_value"] = ["4280", "4283", "4287"]
    result = read(write_csv(tmp_path / "cdm", {"concept": frames["concept"], "dx": conditions}), maps=maps)
    assert result.codes == ["SNOMED:1000001"]
    assert "taken for the site's own" in result.warnings


def mimic_frames(version):
    old = version == 3
    code = {"icd9_code": ["4280"]} if old else {"icd_code": ["4280"], "icd_version": 9}
    stay = {"subject_id": 7, "hadm_id": 70}
    return {
        "admissions": pd.DataFrame({**stay, "admittime": [f"{DAY} 23:00:00"]}),
        "diagnoses_icd": pd.DataFrame({**stay, "seq_num": 1, **code}),
        "procedures_icd": pd.DataFrame({**stay, **code, **({} if old else {"chartdate": "2019-03-05"})}),
        "prescriptions": pd.DataFrame({**stay, "startdate" if old else "starttime": DAY, "ndc": ["00002080001", "0"]}),
        "labevents": pd.DataFrame({**stay, "charttime": DAY, "itemid": [1, 2]}),
        "chartevents": pd.DataFrame({**stay, "charttime": DAY, "itemid": [3]}),
        "d_labitems": pd.DataFrame(
            {"itemid": [1, 2], "label": ["NA", "K"], "fluid": "Blood", **({"loinc_code": ["", "1-2"]} if old else {})}
        ),
    }


@pytest.mark.parametrize(
    ("version", "write", "procedure_day", "potassium"),
    [(3, write_in_capitals, 0, "LOINC:1-2"), (4, write_csv, 1, "Lab:2")],
)
def test_mimic(tmp_path, maps, version, write, procedure_day, potassium):
    folder = write(tmp_path / "hosp", mimic_frames(version))
    result = read(folder, maps=maps)
    assert [(day - MARCH_4, code) for _, day, code in result.rows] == [
        *((0, "PheCode:428.1"), (procedure_day, "CCS:7"), (0, "RXNORM:1"), (0, "Lab:1"), (0, potassium))
    ]
    assert (result.summary.names["Lab:1"], result.summary.names[potassium]) == ("NA (Blood)", "K (Blood)")
    assert read(folder / "*.csv", maps=maps).rows == result.rows


def test_mimic_diagnoses_need_their_admissions(tmp_path, maps):
    frames = mimic_frames(4)
    del frames["admissions"]
    folder = write_csv(tmp_path / "hosp", frames)
    assert "diagnoses_icd.csv was not read: it is dated by the admissions" in read(folder, maps=maps).warnings
    with pytest.raises(InputError, match="admissions"):
        read(folder / "diagnoses_icd.csv", maps=maps)


def write_meds(folder, rows, codes):
    """With the standard's own schemas and paths, in two shards."""
    for shard, some in {"train/0": rows[::2], "held_out/0": rows[1::2]}.items():
        (path := folder / meds.data_subdirectory / f"{shard}.parquet").parent.mkdir(parents=True)
        data = pa.Table.from_pylist(
            [dict(zip(("subject_id", "time", "code"), row, strict=True)) for row in some], meds.DataSchema.schema()
        )
        meds.DataSchema.validate(data)
        pq.write_table(data, path)
    (folder / meds.code_metadata_filepath).parent.mkdir()
    pq.write_table(pa.Table.from_pylist(codes, meds.CodeMetadataSchema.schema()), folder / meds.code_metadata_filepath)
    splits = pa.Table.from_pylist([{"subject_id": 7, "split": meds.train_split}], meds.SubjectSplitSchema.schema())
    pq.write_table(splits, folder / meds.subject_splits_filepath)
    (folder / meds.dataset_metadata_filepath).write_text("{}")
    return folder


def test_meds(tmp_path, maps):
    expected = {
        "ICD10CM/E11.9": "PheCode:250.2",
        "ICD9CM//E850": "PheCode:965",
        "DIAGNOSIS//ICD//10//E850": "PheCode:270.33",
        "PROCEDURE//ICD//9//4280": "CCS:7",
        "RxNorm/11": "RXNORM:1",
        "LAB//1//mg/dL": "LOINC:1-2",
        "LAB//2//UNK": "Lab:2",
        "LAB//RESULT//3//%": "Lab:3",
        "LAB//panel//K": "Lab:panel//K",
        "DIAGNOSIS//local 12": "PheCode:428.1",
        "DIAGNOSIS//local 13": "DIAGNOSIS//local 13",
        "phecode:8.5": "PheCode:008.5",
    }
    when = datetime(2019, 3, 4, 23)
    rows = [(7, None, "GENDER//F"), (7, datetime(1950, 1, 1), meds.birth_code), *((7, when, code) for code in expected)]
    codes = [
        {"code": "LAB//1//mg/dL", "description": "Salt", "parent_codes": ["LOINC/1-2"]},
        {"code": "DIAGNOSIS//local 12", "parent_codes": ["SNOMED/1", "ICD9CM/428.0"]},
        {"code": "DIAGNOSIS//local 13", "description": "Ours"},
    ]
    result = read(write_meds(tmp_path, rows, codes), maps=maps)
    assert sorted(result.rows) == sorted((0, MARCH_4, code) for code in expected.values())
    assert +result.summary.rows == {"read": 14, "no_date": 1, "birth": 1}
    assert (result.summary.names["LOINC:1-2"], result.summary.names["DIAGNOSIS//local 13"]) == ("Salt", "Ours")


def test_a_meds_data_set_gives_the_graph_of_its_triplets(tmp_path):
    rows = [(int(patient[1:]), datetime.fromordinal(MARCH_4 + day), code) for patient, day, code in grouped_rows()]
    folder = write_meds(tmp_path / "meds", rows, [{"code": "X:a0", "description": "The first"}])
    graph = kgbuild.build(folder, tmp_path / "graph")
    plain = kgbuild.build(pd.DataFrame(rows, columns=["patient", "date", "code"]), tmp_path / "plain")
    assert len(graph.edges) > 0
    pd.testing.assert_frame_equal(graph.edges, plain.edges)
    assert (graph.nodes["name"][0], graph.manifest["mapping"]["sources"]) == ("The first", ["MEDS"])
