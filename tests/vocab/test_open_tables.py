"""The real open tables: the repositories' files from the folder of public data, and the wheels through pip."""

import pandas as pd
import pytest

from kgbuild.vocab import Vocabularies
from tests.events.reading import read

pytestmark = pytest.mark.xdist_group("open_tables")


@pytest.fixture(autouse=True)
def _mirrored(_empty_cache, public_data, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path_factory.getbasetemp() / "open tables"))
    monkeypatch.setenv("KGBUILD_MIRROR", str(public_data / "upstream"))
    monkeypatch.delenv("KGBUILD_OFFLINE")


def test_mimic_needs_no_map(public_data):
    result = read(public_data / "mimic4_demo/hosp", min_patients=10)
    mapped = {name: each["mapped_rows"] for name, each in result.coverage.items()}
    assert mapped["ICD9CM"] + mapped["ICD10CM"] >= 4_250
    assert mapped["ICD9Proc"] + mapped["ICD10PCS"] == 722
    assert mapped["NDC"] + mapped["DrugName"] >= 0.9 * 18_087
    assert mapped["Lab"] >= 0.95 * 107_727
    assert {code for codes in result.codes for code in codes.split("+")} == result.summary.names.keys()
    assert "Fewer codes" not in result.warnings


def test_drug_names_agree_with_mimics_own_map(public_data):
    tables = Vocabularies()
    own = pd.read_csv(public_data / "vocab/prescriptions_to_rxnorm.csv.gz", dtype=str)
    products = dict(zip(own["subject_id"].str.removeprefix("mimic-ndc:").str.zfill(11), own["object_id"], strict=True))
    rows = pd.read_csv(public_data / "mimic4_demo/hosp/prescriptions.csv.gz", dtype=str).value_counts(["drug", "ndc"])
    checked = wrong = 0
    for (name, ndc), count in rows.items():
        truth = tables.targets("RxNorm", products.get(ndc, "").removeprefix("rxnorm:"))
        if truth and (found := tables.targets("DrugName", name)):
            checked, wrong = checked + count, wrong + count * (not set(found) <= set(truth))
    assert checked > 7_000
    assert wrong <= 0.01 * checked


def test_each_system():
    old, new = Vocabularies(), Vocabularies(phecodes="X")
    assert old.targets("ICD9CM", "250.00") == old.targets("ICD10CM", "E119") == ("PheCode:250.2",)
    assert old.targets("ICD9CM", "564.00") == old.targets("ICD10", "K59.0") == ("PheCode:563",)
    assert new.targets("ICD10CM", "E11.9") == new.targets("ICD10", "E11.9") == ("PheCode:EM_202.2",)
    assert old.targets("ICD10PCS", "0210093") == old.targets("ICD9Proc", "36.15") == ("CCS:44",)
    assert old.targets("DrugName", "Lasix 40mg") == old.targets("RxNorm", "205732") == ("RXNORM:4603",)
    assert old.targets("Ingredient", "4603") == ("ATC:C03CA",)
    assert old.names(["PheCode:563", "CCS:44"]) == {
        "PheCode:563": "Constipation",
        "CCS:44": "Coronary artery bypass graft (CABG)",
    }


def test_the_stand_ins_when_no_repository_answers(monkeypatch, tmp_path):
    monkeypatch.delenv("KGBUILD_MIRROR")
    monkeypatch.setenv("KGBUILD_CACHE", str(tmp_path))
    tables = Vocabularies()
    assert [tables.targets("ICD9CM", code) for code in ("250.00", "564.00")] == [("PheCode:250.2",), ()]
    assert "lacks 43 PheCodes" in tables.warnings[1]
