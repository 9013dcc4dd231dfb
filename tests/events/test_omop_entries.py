"""What OMOP's source values and concept ids are taken for."""

from pathlib import Path

import numpy as np
import pytest

from kgbuild import Counts, InputError
from tests.events.reading import read
from tests.samples import write_rows

COLUMNS = {
    "condition_occurrence": ("condition", "condition_start_date"),
    "drug_exposure": ("drug", "drug_exposure_start_date"),
    "procedure_occurrence": ("procedure", "procedure_date"),
    "measurement": ("measurement", "measurement_date"),
}
CONCEPT = ("concept_id", "concept_name", "vocabulary_id", "concept_code")
DAY = "2019-03-04"


def write_omop(folder, concept=(), **tables):
    """Rows are a patient, a date, a concept, a source concept and a source value."""
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        stem, date = COLUMNS[name]
        header = ("person_id", date, f"{stem}_concept_id", f"{stem}_source_concept_id", f"{stem}_source_value")
        write_rows(folder / f"{name}.csv", rows, header)
    if concept:
        write_rows(folder / "concept.csv", concept, CONCEPT)
    return folder


def of_one_patient(*entries):
    return [(1, DAY, *entry) for entry in entries]


def rows_of(entry, patients, date=DAY):
    return [(patient, date, *entry) for patient in patients]


def siblings(result):
    return set(result.summary.siblings.values())


@pytest.mark.parametrize("table", COLUMNS)
@pytest.mark.parametrize(
    ("source_concept", "value"), [(50, ""), (50, "L-17"), (0, "L-17"), ("NULL", "sugar, with bad kidneys")]
)
def test_a_source_code_in_several_rows_gives_siblings(tmp_path, table, source_concept, value):
    tables = {
        "condition_occurrence": rows_of((1, source_concept, value), range(12)) + rows_of((3, 0, "L-18"), range(12))
    }
    tables[table] = tables.get(table, []) + rows_of((2, source_concept, value), range(11), f"{DAY} 10:00:00")
    result = read(write_omop(tmp_path, **tables))
    assert [len(each) for each in siblings(result)] == [2]
    assert "OMOP:3" not in siblings(result).pop()
    assert len(result.rows) == 35


def test_a_combination_drug_in_a_row_for_each_ingredient(tmp_path):
    rows = [row for concept in range(1, 9) for row in rows_of((concept, 0, "MV100"), range(5))]
    concept = [(number, "name", "RxNorm", number) for number in range(1, 9)]
    assert siblings(read(write_omop(tmp_path, concept, drug_exposure=rows))) == {
        tuple(f"RXNORM:{n}" for n in range(1, 9))
    }


@pytest.mark.parametrize("value", ["NULL", "\\N", "NA", "", "some text", "lab"])
def test_a_word_that_any_row_could_have_joins_nothing(tmp_path, value):
    rows = rows_of((1, 0, value), range(12)) + rows_of((2, 0, value), range(12))
    result = read(write_omop(tmp_path, measurement=rows))
    assert (result.codes, siblings(result), result.summary.names) == (["OMOP:1", "OMOP:2"], set(), {})


@pytest.mark.parametrize(("concepts", "source_concept"), [(5, 0), (12, 0), (12, 50)])
def test_a_default_code_joins_nothing(tmp_path, maps, concepts, source_concept):
    """Although two of its concepts are related. One that spans so many is not even the diagnosis that it looks like."""
    rng, value = np.random.default_rng(0), "311" if concepts > 10 else "L-0"
    has = rng.random((concepts, 60)) < 0.5
    has[1] = has[0]
    rows = [(patient, DAY, concept + 1, source_concept, value) for concept, patient in np.argwhere(has).tolist()]
    rows += rows_of((3, source_concept, value), range(100, 130)) + rows_of((1, source_concept, value), range(130, 160))
    result = read(write_omop(tmp_path, condition_occurrence=rows), maps=maps)
    assert (len(result.codes), siblings(result), len(result.rows)) == (concepts, set(), len(rows))


@pytest.mark.parametrize("unit", ["days", "events"])
def test_siblings_pair_only_through_other_source_codes(user, unit):
    both = rows_of((1, 50, "L-17"), range(4)) + rows_of((2, 50, "L-17"), range(4))
    apart = rows_of((1, 51, "L-18"), [8]) + rows_of((2, 52, "L-19"), [8])
    later = [row for day in (5, 6) for row in rows_of((3, 53, "L-20"), [0, 1, 2, 3, 8], f"2019-03-0{day}")]
    folder = write_omop(Path("cdm"), condition_occurrence=both + apart + later)
    assert user.counts(folder, "--window-unit", unit, "--window", 1)["OMOP:1", "OMOP:2"] == 1
    assert list(Counts(Path("counts")).codes["events"]) == [5, 5, 10]


def test_a_rare_source_value_is_no_code(tmp_path):
    rows = (
        rows_of((1, 0, "Serum salt"), range(10)) + rows_of((2, 0, "MRN7700123"), [1] * 12) + of_one_patient((3, 0, "K"))
    )
    assert read(write_omop(tmp_path, measurement=rows)).codes == ["Lab:K", "Lab:Serum salt", "OMOP:2"]


MIXED = {
    (1, 91, "4280"): "PheCode:428.1",
    (2, 92, "E119"): "PheCode:250.2",
    (3, 93, "V5867"): "PheCode:250.3",
    # By the source concept's id.
    (4, 44_830_000, "E850"): "PheCode:965",
    (5, 35_207_000, "E850"): "PheCode:270.33",
    # By the other code of the standard concept.
    (6, 96, "E85.0"): "PheCode:270.33",
    (6, 0, "E850"): "PheCode:270.33",
}


@pytest.mark.parametrize(
    ("vocabulary", "settled"), [(None, []), ("ICD9", ["PheCode:1011"]), ("ICD10", ["PheCode:277"])]
)
def test_the_vocabulary_option_settles_only_what_is_ambiguous(tmp_path, maps, vocabulary, settled):
    folder = write_omop(tmp_path, condition_occurrence=of_one_patient(*MIXED, (7, 97, "E8889")))
    result = read(folder, maps=maps, vocabulary=vocabulary)
    assert result.in_order == [*MIXED.values(), *settled]
    assert result.summary.rows["ambiguous_code"] == 1 - len(settled)


def test_concept_ids_as_r_writes_them(tmp_path):
    concept = [("4e+06", "Round", "SNOMED", "1"), (45757530, "Long", "SNOMED", "2"), (300000, "Salt", "LOINC", "1-2")]
    concept += [(200000, "Pill", "RxNorm", "900")]
    conditions = of_one_patient((4000000, 0, "z"), ("4.575753e+07", 0, "z"), ("3.520766e+07", "0e+00", "z"))
    folder = write_omop(
        tmp_path, concept, condition_occurrence=conditions, measurement=of_one_patient((0, "3e+05", ""))
    )
    write_omop(folder, drug_exposure=of_one_patient(("2e5", 0, "")))
    write_rows(folder / "more.csv", [("1e+05", "onium", "RxNorm", "1", "Ingredient")], (*CONCEPT, "concept_class_id"))
    write_rows(folder / "tree.csv", [("1e+05", "2e+05")], ("ancestor_concept_id", "descendant_concept_id"))
    assert read(folder).in_order == ["SNOMED:1", "SNOMED:2", "OMOP:35207660", "RXNORM:1", "LOINC:1-2"]


@pytest.mark.parametrize("entry", [("4.58E+07", 0, ""), (1, "4.57575E+07", ""), ("4E+06", 0, ""), ("4,000,000", 0, "")])
def test_a_rounded_concept_id_is_refused(tmp_path, entry):
    folder = write_omop(tmp_path, condition_occurrence=of_one_patient((1, 0, ""), entry))
    with pytest.raises(InputError, match="line 3: a concept id is not a whole number"):
        read(folder)
    assert +read(folder, skip_bad_rows=True).summary.rows == {"read": 2, "unreadable_code": 1}
