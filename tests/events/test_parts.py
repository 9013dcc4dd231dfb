"""Tables kept as folders of parts: partitions, Delta Lake's log, and what Spark leaves behind."""

import json
import shutil
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kgbuild import InputError
from tests.advice.user import advice
from tests.events.reading import read

MARCH_4 = date(2019, 3, 4).toordinal()
PROTOCOL = {"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}}
SCHEMA = json.dumps({"fields": [{"name": name} for name in ("patient", "day", "code")]})
METADATA = {"metaData": {"schemaString": SCHEMA, "configuration": {}}}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def part(name, **columns):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".csv"):
        Path(name).write_text(f"{','.join(columns)}\n{','.join(columns.values())}\n")
    else:
        pq.write_table(pa.table({key: [value] for key, value in columns.items()}), name)


def event(name, code):
    part(name, patient="p", day="1", code=code)


def add(path, **more):
    return {"add": {"path": path, "partitionValues": {}, **more}}


def commit(version, *actions):
    Path("lake/t/_delta_log").mkdir(parents=True, exist_ok=True)
    Path(f"lake/t/_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_folder_says_the_vocabulary_however_the_parts_are_named(maps, suffix):
    names = [f"t/vocabulary_id={each}/year=2019/0.{suffix}" for each in ("ICD9CM", "ICD9Proc")]
    for name in names:
        event(name, "4280")
    for named in ("t", f"t/*/*/*.{suffix}", names, "t/*"):
        assert read(named, maps=maps).in_order == ["PheCode:428.1", "CCS:7"]
    for named in ("t/vocabulary_id=ICD9Proc", "t/vocabulary_id=ICD9Proc/year=2019", names[1]):
        assert read(named, maps=maps).in_order == ["CCS:7"]


def test_every_column_can_be_a_partition_and_is_text():
    for patient, code in [("007", "008.40"), ("7", "a%2Fb%20%C3%A9+"), ("__HIVE_DEFAULT_PARTITION__", "c")]:
        part(f"t/_load=1/patient={patient}/date=2019-03-04 00%3A00%3A00/code={code}/0.parquet", note="same")
    result = read("t")
    assert result.rows == [(0, MARCH_4, "008.40"), (1, MARCH_4, "a/b é+")]
    assert result.summary.rows["no_patient"] == 1


@pytest.mark.parametrize("folders", ["date=2024-01-01", "year=2024/month=1/day=9", "date=2024-01-01/export"])
def test_the_day_of_loading_does_not_replace_the_date_in_the_file(folders):
    part(f"t/{folders}/0.csv", patient="p", service_date="2019-03-04", code="a")
    assert read("t").rows == read(f"t/{folders}/0.csv").rows == [(0, MARCH_4, "a")]


def test_a_column_in_both_the_file_and_the_folder():
    event("t/code=a/0.csv", "a")
    assert not read("t").warnings
    event("t/code=a/0.csv", "b")
    assert read("t").codes == ["b"]
    assert advice("The column was used. Remove it if the folder is right").search(read("t").warnings)
    part("t/code=a/0.csv", patient="p", day="1")
    assert read("t").codes == ["a"]


@pytest.mark.parametrize("value", ["Okonkwo", "83", "1950-06-07"])
def test_no_message_shows_a_partitions_value(value):
    part(name := f"t/patient={value}/0.csv", date="never", code="a")
    for named in ("t", f"t/patient={value}", name):
        with pytest.raises(InputError, match="line 2") as error:
            read(named)
        assert value not in str(error.value)


def test_a_data_sets_table_is_known_by_the_folder_above_its_partitions(maps):
    part("m/procedures_icd/icd_version=9/0.csv", subject_id="1", hadm_id="1", chartdate="2019-03-04", icd_code="4280")
    assert read("m", maps=maps).codes == ["CCS:7"]


@pytest.fixture
def delta():
    for name in ("old", "kept"):
        event(f"lake/t/{name}.parquet", name)
    event("lake/t/_change_data/changed.parquet", "changed")
    event("lake/t/code=x/never.parquet", "never")
    part("lake/t/a b/new.parquet", patient="p", day="1")
    commit(0, PROTOCOL, METADATA, add("old.parquet"), add("kept.parquet"))
    commit(1, add("a%20b/new.parquet", partitionValues={"code": "007"}), {"remove": {"path": "old.parquet"}})


@pytest.mark.usefixtures("delta")
@pytest.mark.parametrize("named", ["lake", "lake/t", "lake/t/*", "lake/**/*.parquet"])
def test_only_the_current_delta_table_is_read(named):
    assert sorted(read(named).in_order) == ["007", "kept"]


@pytest.mark.usefixtures("delta")
def test_a_delta_log_that_starts_at_a_checkpoint_in_parts():
    Path(f"lake/t/_delta_log/{0:020}.json").unlink()
    texts = pa.map_(pa.string(), pa.string())
    added = pa.array(
        [add("old.parquet")["add"], add("kept.parquet")["add"]],
        pa.struct({"path": pa.string(), "partitionValues": texts}),
    )
    described = pa.array([METADATA["metaData"]], pa.struct({"schemaString": pa.string(), "configuration": texts}))
    for number, columns in enumerate([{"add": added}, {"metaData": described, "protocol": [PROTOCOL["protocol"]]}], 1):
        pq.write_table(pa.table(columns), f"lake/t/_delta_log/{0:020}.checkpoint.{number:010}.{2:010}.parquet")
    assert read("lake").codes == ["007", "kept"]


@pytest.mark.usefixtures("delta")
def test_a_replaced_file_given_by_itself():
    with pytest.raises(InputError, match=advice("to read such a file all the same, copy it out")):
        read("lake/t/old.parquet")
    assert read(shutil.copy("lake/t/old.parquet", ".")).codes == ["old"]


@pytest.mark.usefixtures("delta")
@pytest.mark.parametrize("lost", ["kept.parquet", f"_delta_log/{0:020}.json"])
def test_a_delta_table_that_was_copied_in_part(lost):
    Path("lake/t", lost).rename("lost")
    with pytest.raises(InputError, match=advice("Copy the whole table again")):
        read("lake")
    Path("lost").rename(Path("lake/t", lost))
    assert read("lake").codes == ["007", "kept"]


@pytest.mark.usefixtures("delta")
@pytest.mark.parametrize(
    ("action", "feature"),
    [
        (add("kept.parquet", deletionVector={"storageType": "u"}), "deletion vectors"),
        ({"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}, "column mapping"),
        ({"protocol": {"minReaderVersion": 3, "readerFeatures": ["timestampNtz", "catalogManaged"]}}, "catalogManaged"),
        ({"protocol": {"minReaderVersion": 4}}, "version 4"),
        (add("s3://bucket/t/0.parquet"), "files outside its folder"),
    ],
)
def test_delta_features_that_are_refused_by_name(action, feature):
    commit(2, action)
    with pytest.raises(InputError, match=f"Delta Lake table with {feature}"):
        read("lake")


@pytest.mark.parametrize(
    ("mark", "data", "name"),
    [
        ("metadata/00001-a.metadata.json", "data", "Iceberg"),
        (".hoodie/hoodie.properties", "2019", "Hudi"),
        ("base_0000002/_metadata_acid", "delta_0000001_0000001_0000", "transactional Hive"),
    ],
)
def test_other_tables_with_a_history_are_refused(saved, mark, data, name):
    saved("", f"lake/t/{mark}")
    event(f"lake/t/{data}/0.parquet", "a")
    for named in ("lake", f"lake/t/{data}", "lake/**/*.parquet"):
        with pytest.raises(InputError, match=name) as error:
            read(named)
    assert advice("Export the current table as plain Parquet").search(str(error.value))
    event("lake/plain/0.parquet", "a")
    assert read("lake/plain").codes == ["a"]


@pytest.mark.parametrize(
    ("stale", "logs"),
    [
        ("_temporary/0/task/part-1.parquet", {"_SUCCESS": ""}),
        ("part-1-tid-7-a.parquet", {"_started_7": ""}),
        (
            "part-1-tid-7-a.parquet",
            {"_committed_8": '{"added":["part-0.parquet"],"removed":["part-1-tid-7-a.parquet"]}'},
        ),
        ("part-1.parquet", {"_spark_metadata/0": 'v1\n{"path":"file:///moved/part-0.parquet","action":"add"}'}),
    ],
)
def test_what_spark_did_not_commit_is_left_out(saved, stale, logs):
    event("t/part-0.parquet", "a")
    event(f"t/{stale}", "stale")
    for name, text in logs.items():
        saved(text, f"t/{name}")
    assert read("t").codes == read("t/**/*.parquet").codes == read("t/*").codes == ["a"]


def test_a_damaged_log_of_commits(saved):
    event("t/part-0.parquet", "a")
    saved('{"added":["par', "t/_committed_8")
    with pytest.raises(InputError, match=advice("log of Spark's commits...Copy the whole folder again")):
        read("t")
    saved('{"added":["part-0.parquet"]}', "t/_committed_8")
    assert read("t").codes == ["a"]
