"""Invented concepts in the tables of OMOP's vocabulary."""

import pandas as pd
import pytest

from kgbuild import InputError
from kgbuild.vocab import Vocabularies
from tests.advice.user import advice
from tests.events.reading import read

PHECODES = "vocabulary_id,code,phecode\n" + "".join(
    f"ICD10CM,A0{number},{phecode}\n"
    for number, phecode in enumerate(["250.2", "250.22", "249", "401", "585", "428", "790"])
)
CONCEPTS = [
    *[(number + 1, f"Code {number}", "Condition", "ICD10CM", "code", f"A0{number}") for number in range(7)],
    (8, "Cut", "Procedure", "ICD9Proc", "code", "36.15"),
    *[(number, f"Thing {number}", "Condition", "SNOMED", "Disorder", f"{number}0000") for number in range(10, 18)],
    (18, '"Sugar" test', "Measurement", "SNOMED", "Procedure", "180000"),
    (19, "Cutting", "Procedure", "SNOMED", "Procedure", "190000"),
    (20, "zorolol", "Drug", "RxNorm", "Ingredient", "1"),
    (21, "zorolol 5 MG Pill", "Drug", "RxNorm", "Clinical Drug", "103"),
    (22, "Zorex", "Drug", "RxNorm", "Brand Name", "3"),
    (23, "A box", "Drug", "NDC", "11-digit NDC", "01111222233"),
    (24, "Sugar", "Measurement", "LOINC", "Lab Test", "1-8"),
]
RELATIONS = [
    *[(code, 10, "Maps to", "") for code in (1, 2, 3)],
    *[(code, 11, "Maps to", "") for code in (4, 5)],
    *[(6, concept, "Maps to", "") for concept in (12, 13)],
    (7, 18, "Maps to", ""),
    (4, 14, "Maps to", "D"),
    (10, 10, "Maps to", ""),
    (15, 10, "Is a", ""),
    (16, 15, "Is a", ""),
    (17, 10, "Maps to", ""),
    (8, 19, "Maps to", ""),
    (22, 20, "Brand name of", ""),
    (23, 21, "Maps to", ""),
]
EXPECTED = {
    "100000": "PheCode:250.2",  # Two of its three codes.
    "110000": None,  # Its codes disagree.
    "120000": None,  # Half of what a code means.
    "140000": None,  # By a relation that no longer holds.
    "150000": "PheCode:250.2",  # A child.
    "160000": None,  # A grandchild.
    "170000": "PheCode:250.2",  # Retired.
    "180000": None,  # A test, not its finding.
    "190000": "CCS:44",
}


@pytest.fixture
def maps(write):
    return [write(PHECODES), write("icd9_proc,ccs\n3615,44\n", "ccs.csv")]


@pytest.fixture
def athena(tmp_path):
    """Tabs and no quoting, as Athena writes them."""
    tables = {
        "CONCEPT": ("concept_id concept_name domain_id vocabulary_id concept_class_id concept_code", CONCEPTS),
        "CONCEPT_RELATIONSHIP": ("concept_id_1 concept_id_2 relationship_id invalid_reason", RELATIONS),
        "CONCEPT_ANCESTOR": ("ancestor_concept_id descendant_concept_id", [(20, 20), (20, 21), (10, 15)]),
    }
    (folder := tmp_path / "athena").mkdir()
    for name, (header, rows) in tables.items():
        (folder / f"{name}.csv").write_text("".join("\t".join(map(str, row)) + "\n" for row in [header.split(), *rows]))
    return folder


def test_the_tables_as_a_map(athena, maps):
    tables = Vocabularies([*maps, athena])
    assert {code: next(iter(tables.targets("SNOMED", code)), None) for code in EXPECTED} == EXPECTED
    drugs = {"NDC": "1111-2222-33", "RxNorm": "103", "DrugName": "Zorex 5 mg"}
    assert {tables.targets(system, code) for system, code in drugs.items()} == {("RXNORM:1",)}
    assert tables.names(["LOINC:1-8", "SNOMED:110000"]) == {"LOINC:1-8": "Sugar", "SNOMED:110000": "Thing 11"}


def test_snomed_in_a_plain_table(athena, maps):
    rows = pd.DataFrame({"patient": 1, "day": 0, "code": ["100000", "110000"], "system": "http://snomed.info/sct"})
    assert read(rows, maps=[*maps, athena]).in_order == ["PheCode:250.2", "SNOMED:110000"]


def test_the_tables_beside_a_sites_records(athena, maps):
    for table, stem, concepts in [("condition", "condition_start", [10, 15, 11]), ("procedure", "procedure", [19])]:
        rows = {"person_id": 1, f"{stem}_date": "2019-03-04", f"{table}_concept_id": concepts}
        pd.DataFrame(rows).to_csv(athena / f"{table}_occurrence.csv", index=False)
    result = read(athena, maps=maps)
    assert result.in_order == ["PheCode:250.2", "PheCode:250.2", "SNOMED:110000", "CCS:44"]
    assert (result.coverage["SNOMED"]["mapped_rows"], result.summary.names["SNOMED:110000"]) == (3, "Thing 11")


def test_one_table_alone(athena, maps, user):
    with pytest.raises(InputError, match=advice("maps nothing by itself. Give the folder")):
        Vocabularies([athena / "CONCEPT.csv"])
    user.runs("vocab", "import", athena)
    assert Vocabularies(maps).targets("SNOMED", "150000") == ("PheCode:250.2",)


@pytest.mark.parametrize(("written", "is_read"), [("8.0", True), ("1.23457E+07", False), ("inf", False)])
def test_an_id_that_was_written_another_way(athena, maps, written, is_read):
    file = athena / "CONCEPT_RELATIONSHIP.csv"
    file.write_text(file.read_text().replace("\n8\t19\tMaps to", f"\n{written}\t19\tMaps\u00a0to"))
    if is_read:
        assert Vocabularies([*maps, athena]).targets("SNOMED", "190000") == ("CCS:44",)
    else:
        with pytest.raises(InputError, match="line 15: a concept id is not a whole number"):
            Vocabularies([athena])
