"""Invented drugs, in files that are laid out as the open tables are."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgbuild
from kgbuild import InputError
from kgbuild.vocab import Vocabularies, cache
from kgbuild.vocab.drugs.typed_names import DrugNames
from tests.advice.test_vocab_advice import CONCEPTS, RELATIONS, zipped
from tests.advice.user import advice
from tests.events.reading import read
from tests.vocab.pinning import pin_drugs

NAMES = {
    (1,): [
        *("zorolol", "ZOROlol Tartrate 25MG PO TABS", "Zorex® XL", "zorolol (ZOREX) 0.5 mg/mL inj", "zorolol HCl"),
        *("Zorolol potassium", "zorolol sodium succinate", "Zorolol in 0.9% NaCl 100 mL", "zorolol/D5W 25 µg"),
        *("Coldaway (zorolol)", "Zorolol preservative-free"),
    ],
    (1, 4): ["Zorex Plus", "quinazide-zorolol", "Zorolol/QZD 50/5", "Zoquin"],
    (9,): ["Dikeprex sodium DR", "Keprol", "sodium keproate"],
    (13,): ["Oldarin, porcine", "oldarin flush (10 units/ml)"],
    (6,): ["NS", "0.9% Sodium Chloride (Mini Bag Plus)", "normal saline"],
    (7,): ["D5W", "Dextrose 50% in water"],
    (6, 7): ["Dextrose 5%/NaCl 0.45%"],
    (14,): ["KCl 20 mEq in NS"],
    (17,): ["Vitamin Q 2 mcg"],
    (18,): ["vitamin Q2 50 mcg"],
    (20,): ["Paracetamol"],
    (90,): ["newximab"],
    (): [
        *("zorolol allergy", "zorolol level", "no zorolol", "zorolol or quinazide", "placebo for zorolol", "zorolo"),
        *("Zorolol/Keproate", "Zorex (quinazide) keproate", "zorolol-mysterine", "Coldaway", "Halfknown", "Sleep"),
        *("Potassium", "potassium citrate", "Phosphorus", "5% Dextrose (TOUGH BAG)", "zorolol/calcium"),
        *("QZ", "Bag", "", "50"),
    ],
}


def rxnorm(*numbers):
    return tuple(sorted(f"RXNORM:{number}" for number in numbers))


@pytest.fixture(autouse=True)
def _drugs(tmp_path, monkeypatch):
    pin_drugs(monkeypatch, tmp_path / "mirror")


def test_names_as_they_are_typed():
    tables = Vocabularies()
    expected = {name: rxnorm(*numbers) for numbers, names in NAMES.items() for name in names}
    assert {name: tables.targets("DrugName", name) for name in expected} == expected


@given(st.text(), st.text("abz /-(.5", max_size=12))
def test_a_name_never_gives_a_drug_that_it_does_not_have(before, after):
    names = DrugNames([{"zorolol": rxnorm(1), "quinazide": rxnorm(4)}], [rxnorm(1, 4)])
    assert names.ingredients(f"{before} zorolol {after}") in ((), rxnorm(1))


def test_products_and_ndcs():
    tables = Vocabularies()
    products = {"2": (1,), "3": (1,), "105": (1, 4), "110": (9,), "119": (4, 9), "120": (1,), "900": (90,), "15": ()}
    # The older table's ingredient 12 is the newer one's 13.
    products |= {"111": (13,), "12": (13,)}
    assert {code: tables.targets("RxNorm", code) for code in products} == {k: rxnorm(*v) for k, v in products.items()}
    ndcs = {"01111222233": (1,), "22222-333-44": (90,), "4444555566": (9,), "04444555577": ()}
    ndcs |= {"3333-4444-01": (1, 4), "03333555501": ()}
    assert {code: tables.targets("NDC", code) for code in ndcs} == {k: rxnorm(*v) for k, v in ndcs.items()}


def test_ingredients_that_only_come_together_are_one_node():
    tables = Vocabularies()
    assert tables.targets("NDC", "55555-555-55") == tables.targets("RxNorm", "950") == rxnorm(1, 51)
    assert tables.targets("RxNorm", "52") == rxnorm(52)
    assert tables.names(rxnorm(51, 52)) == {"RXNORM:51": "antigen A (and 2 more)", "RXNORM:52": "antigen B"}


def drug_rows(**columns):
    return pd.DataFrame({"patient": "p", "day": 0, **columns})


def test_a_name_serves_where_the_code_does_not():
    rows = drug_rows(ndc=["01111222233", "0", "99999999999", "99999999998", ""], drug=["Keprol"] * 3 + ["Bag", "Vial"])
    result = read(rows)
    assert result.in_order == ["RXNORM:1", "RXNORM:9", "RXNORM:9"]
    shares = {name: (each["mapped_rows"], each["rows"]) for name, each in result.coverage.items()}
    assert shares == {"NDC": (1, 2), "DrugName": (2, 3)}
    assert result.summary.names == {"RXNORM:1": "zorolol", "RXNORM:9": "Keproate"}
    assert read(drug_rows(drug_name=["Zorex, 50 mg", "NULL"])).in_order == ["RXNORM:1"]
    assert read(drug_rows(drug=["Zorex"]), code_columns="drug").in_order == ["Zorex"]


def test_an_rxnorm_code_that_the_open_tables_lack_is_kept():
    assert read(drug_rows(rxcui=["103", "2600000"])).in_order == ["RXNORM:1", "RXNORM:2600000"]


def test_the_users_own_tables_are_not_mixed_with_the_open_ones(write):
    rows = drug_rows(ndc=["01111222233", "0"], drug=["Keprol", "house brew"])
    own = write("ndc,ingredient_rxcui\n01111222233,77\n")
    assert read(rows, maps=[own]).in_order == ["RXNORM:77"]
    names = write("name,ingredient\nHouse Brew,78\n", "names.csv")
    assert read(rows, maps=[own, f"DrugName={names}"]).in_order == ["RXNORM:77", "RXNORM:78"]


def test_names_in_meds(tmp_path):
    codes = ["MEDICATION//START//Zorex", "MEDICATION//zorolol tartrate//Administered", "MEDICATION//START//Brew"]
    events = pd.DataFrame({"subject_id": 1, "time": pd.Timestamp("2019-03-04"), "code": codes})
    (tmp_path / "meds/data").mkdir(parents=True)
    events.to_parquet(tmp_path / "meds/data/0.parquet")
    assert read(tmp_path / "meds").in_order == ["RXNORM:1", "RXNORM:1", "MEDICATION//Brew"]


def test_a_table_that_forbids_commercial_use(user, monkeypatch):
    told = user.advises("may not be used commercially", "vocab", "lookup", "NDC", "22222-333-44")
    assert told.printed == "22222-333-44: RXNORM:90 (newximab)\n"
    assert "may not be used commercially" in read(drug_rows(ndc=["01111222233"])).warnings
    monkeypatch.setenv("KGBUILD_COMMERCIAL", "1")
    result = read(drug_rows(ndc=["22222033344", "01111222233"], drug=["newximab", "Zorex"]))
    assert (result.summary.names, "commercial" in result.warnings) == ({"RXNORM:1": "Zorolol"}, False)
    assert all("NC" not in each["licence"] for each in result.summary.mapping["maps"])
    monkeypatch.delenv("KGBUILD_COMMERCIAL")
    cache.remove(cache.stored_names())
    user.saves("rxnorm.zip", zipped({"r.rrf": RELATIONS, "c.rrf": CONCEPTS}))
    assert read(drug_rows(drug_name=["salt 5 mg"]), maps=["rxnorm.zip"]).in_order == ["RXNORM:11"]
    assert cache.stored_names() == []


def test_atc_classes(write, monkeypatch):
    rows = drug_rows(code=["RXNORM:103", "RXNORM:90", "PheCode:111"])
    result = read(rows, drugs="atc")
    assert result.in_order == ["ATC:C07AB+ATC:S01ED", "RXNORM:90", "PheCode:111"]
    assert result.summary.names["ATC:C07AB"] == "Blockers"
    monkeypatch.setenv("KGBUILD_COMMERCIAL", "1")
    with pytest.raises(InputError, match="no table of ATC classes"):
        read(rows, drugs="atc")
    own = write("ingredient_rxcui,atc_class,atc_name\n1,C07,Ours\n")
    assert read(rows, drugs="atc", maps=[own]).in_order[0] == "ATC:C07"


def test_classes_are_not_added_to_an_earlier_releases_ingredients(user, request):
    user.saves("e.csv", "patient,day,code\np,0,RXNORM:1\np,0,RXNORM:13\n")
    user.runs(*user.count("e.csv", "--drugs", "atc"))
    with pytest.raises(InputError, match="--drugs atc"):
        kgbuild.merge(["counts", request.config.rootpath / "tests/stored/format2/counts"], "both")


def test_the_summary_counts_the_nodes_without_a_name(user):
    pairs = [("RXNORM:1", "RXNORM:9"), ("RXNORM:1", "X:1"), ("RXNORM:9", "X:1")]
    user.saves("pairs.csv", "code1,code2,count\n" + "".join(f"{one},{other},50\n" for one, other in pairs))
    told = user.runs("infer", "pairs.csv", "--out", "graph")
    assert ": 1 of the nodes" in told.printed
    assert advice("shown by their codes: ... --dictionary names them").search(told.printed)
    assert sorted(kgbuild.Graph("graph").nodes["name"]) == ["Keproate", "X:1", "Zorolol"]
    assert cache.stored_names() == ["rxnorm-2015"]
    user.saves("names.csv", "code,name\nX:1,Ours\n")
    assert "unnamed: none" in user.runs("infer", "pairs.csv", "--dictionary", "names.csv", "--out", "named").printed
