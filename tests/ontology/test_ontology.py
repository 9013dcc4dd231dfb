"""Classes and source codes, from invented maps."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import kgbuild
from kgbuild.ontology import ontology_of
from kgbuild.vocab import install
from tests.vocab.pinning import pin_drugs

MAPS = {
    "dx.csv": "ICD9,ICD9 String,PheCode\n111.10,First thing,111.11\n111.2,Second,111.2\nE111.1,Third,111\n999,No,999\n",
    "names.csv": "phecode,phenotype,category\n111,Things,made up\n111.11,Thing one,made up\n111.2,Thing two,made up\n",
    "px.csv": "'ICD-10-PCS CODE','CCS CATEGORY','MULTI CCS LVL 1','MULTI CCS LVL 1 LABEL','MULTI CCS LVL 2',"
    "'MULTI CCS LVL 2 LABEL'\n0000001,1,7,Top,7.1,Middle\n0000002,2,7,Top,7.2,Alone [2.]\n",
    "cpt.csv": "cpt,ccs\n00100,1\n",
    "ndc.csv": "ndc,ingredient_rxcui\n01111222233,1\n",
    "atc.csv": "in_rxcui,atc4,atc4_name,atc5\n1,C07AB,Blockers,C07AB99\n1,C03AA,Its partner's,\n",
    "atc names.csv": "atc_code,atc_name\nC07,All blockers\n",
    "labs.csv": "lab_id,lab_name,loinc\nK,Our potassium,1-8\n",
    "loinc.csv": "LOINC_NUM,CLASS,LONG_COMMON_NAME\n1-8,CHEM,Potassium\n",
    "own.csv": "code,target\nour thing,PheCode:111.2\nsee MRN7700123,PheCode:111.2\n",
}
CODES = ["PheCode:111.11", "PheCode:111.2", "CCS:1", "CCS:2", "RXNORM:1", "LOINC:1-8:high", "X:1"]
IS_A = {
    ("PheCode:111.11", "PheCode:111"),
    ("PheCode:111.2", "PheCode:111"),
    ("PheCode:111", "PheCategory:made up"),
    ("CCS:1", "CCSLevel:7.1"),
    ("CCSLevel:7.1", "CCSLevel:7"),
    ("CCS:2", "CCSLevel:7"),
    ("RXNORM:1", "ATC:C07AB"),
    ("ATC:C07AB", "ATC:C07"),
    ("ATC:C07", "ATC:C"),
    ("LOINC:1-8:high", "LOINC:1-8"),
    ("LOINC:1-8", "LabGroup:CHEM"),
}
MAPS_TO = {
    ("ICD9CM:111.10", "PheCode:111.11"),
    ("ICD9CM:111.2", "PheCode:111.2"),
    ("ICD9CM:E111.1", "PheCode:111"),
    ("ICD10PCS:0000001", "CCS:1"),
    ("ICD10PCS:0000002", "CCS:2"),
    ("NDC:01111222233", "RXNORM:1"),
    ("Lab:K", "LOINC:1-8"),
    ("Local:our thing", "PheCode:111.2"),
}


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def maps(tmp_path):
    (folder := tmp_path / "maps").mkdir()
    for name, text in MAPS.items():
        (folder / name).write_text(text)
    return [folder]


def built(folder, **options):
    events = pd.DataFrame([(patient, 0, code) for patient in range(12) for code in CODES])
    return kgbuild.build(events.set_axis(["patient", "day", "code"], axis=1), folder, folds=2, **options)


def pairs(frame):
    return set(frame.itertuples(index=False, name=None))


def test_maps_that_are_given_now_or_were_given_to_the_build(tmp_path, maps):
    later = ontology_of(built(tmp_path / "plain"), maps)
    graph = built(tmp_path / "graph", maps=maps)
    shutil.rmtree(maps[0])
    for ontology in (later, ontology_of(graph)):
        assert (pairs(ontology.is_a), pairs(ontology.maps_to)) == (IS_A, MAPS_TO)
        names = ontology.concepts.set_index("code")["name"].to_dict()
        assert names.keys() == {code for pair in IS_A | MAPS_TO for code in pair} - set(CODES)
        assert names.items() >= {
            *[("PheCode:111", "Things"), ("PheCategory:made up", "Made up"), ("CCSLevel:7.1", "Middle")],
            *[("ICD9CM:111.10", "First thing"), ("Lab:K", "Our potassium"), ("ATC:C07AB", "Blockers")],
        }
    classes = ontology_of(graph, source_codes=False)
    assert (pairs(classes.is_a), len(classes.maps_to)) == (IS_A, 0)


def test_a_later_map_replaces_the_stored_one_of_its_system(tmp_path, maps):
    graph = built(tmp_path / "graph", maps=maps)
    (other := tmp_path / "other.csv").write_text("icd9,phecode\n222,111.2\n")
    found = pairs(ontology_of(graph, [other]).maps_to)
    assert found == {pair for pair in MAPS_TO if "ICD9" not in pair[0]} | {("ICD9CM:222", "PheCode:111.2")}
    assert not (built(tmp_path / "graph").path / "ontology.parquet").exists()


def test_a_lab_of_several_sections_is_in_the_busiest(tmp_path):
    header = "itemid,fluid,category,loinc_code,labevents_row_count\n"
    (labs := tmp_path / "labs.csv").write_text(header + "1,Blood,Blood Gas,1-8,9\n2,Blood,Hematology,1-8,10\n")
    assert ("LOINC:1-8", "LabGroup:Hematology") in pairs(ontology_of(built(tmp_path / "graph"), [labs]).is_a)


def test_with_no_table_phecodes_go_by_their_digits(tmp_path):
    ontology = ontology_of(built(tmp_path / "graph"))
    assert pairs(ontology.is_a) == {
        *[("PheCode:111.11", "PheCode:111.1"), ("PheCode:111.1", "PheCode:111"), ("PheCode:111.2", "PheCode:111")],
        ("LOINC:1-8:high", "LOINC:1-8"),
    }
    assert ontology.maps_to.empty
    assert ontology_of(kgbuild.Graph(Path(__file__).parents[1] / "stored/format1/graph")).warnings == []


def test_the_cache_serves_and_only_classes_are_fetched(tmp_path, maps, monkeypatch):
    graph = built(tmp_path / "graph")
    install.import_files([str(maps[0] / name) for name in ("dx.csv", "names.csv")])
    pin_drugs(monkeypatch, tmp_path / "mirror")
    ontology = ontology_of(graph)
    assert pairs(ontology.is_a) >= {("RXNORM:1", "ATC:S01ED"), ("ATC:C07AB", "ATC:C"), ("PheCode:111.2", "PheCode:111")}
    assert pairs(ontology.maps_to) >= {("ICD9CM:111.2", "PheCode:111.2"), ("NDC:01111222233", "RXNORM:1")}
    assert "may not be used commercially" in ontology.warnings[0]
    assert ("DrugName:zorex", "RXNORM:1") not in pairs(ontology.maps_to)
    kgbuild.vocab.Vocabularies().has("DrugName")
    assert ("DrugName:zorex", "RXNORM:1") in pairs(ontology_of(graph).maps_to)
