"""Source codes become the graph's codes, or are accounted for."""

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild import InputError
from tests.events.reading import read

ALL_ICD9 = [str(code) for code in range(100, 130)]


def events(codes, column="code", **more):
    return pd.DataFrame({"patient": "p", "day": range(len(codes)), column: codes, **more})


@pytest.mark.parametrize(
    ("vocabulary", "code", "expected"),
    [
        ("ICD9", "008.45", "PheCode:008.52"),
        ("ICD9", "250.0", "PheCode:250"),
        ("icd-9-cm", "250.00", "PheCode:250.2"),
        ("ICD9", "E8889", "PheCode:1011"),
        ("ICD", "E888.9", "PheCode:1011"),
        ("ICD", "E85.0", "PheCode:270.33"),
        ("ICD", "i739", "PheCode:443.9"),
        ("ICD", "4280", "PheCode:428.1"),
        ("ICD", "311--", "PheCode:296.2"),
        ("ICD", "V5867", "PheCode:250.3"),
        ("ICD", "ICD10:E850", "PheCode:270.33"),
        ("ICD", "E1122", "PheCode:250.22+PheCode:585.3"),
        ("ICD10WHO", "I73.9", "PheCode:443"),
        ("ICD10", "A90", "PheCode:079"),
        ("Procedure", "42.80", "CCS:7"),
        ("Procedure", "5A1221Z", "CCS:50"),
        ("NDC", "0002-0800-01", "RXNORM:1"),
        ("NDC", "12345067890", "RXNORM:1+RXNORM:2"),
        ("RxNorm", "RxNorm:11", "RXNORM:1"),
        ("PheCode", "8.5", "PheCode:008.5"),
        ("Lab", "NA", "Lab:NA"),
        ("prefixed", "ICD9:250.00", "PheCode:250.2"),
        ("prefixed", "NDC/00002080001", "RXNORM:1"),
        ("prefixed", "Visit:ER", "Visit:ER"),
        ("ICD", "CCS:44", "CCS:44"),
        (None, "I739", "PheCode:443.9"),
        (None, "RXNORM:999", "RXNORM:999"),
    ],
)
def test_a_code_rolls_up(maps, vocabulary, code, expected):
    assert read(events([code]), vocabulary=vocabulary, maps=maps).in_order == [expected]


def test_without_being_asked_nothing_is_rolled_up():
    result = read(events([*ALL_ICD9, "ICD9:250.00"]))
    assert result.in_order == [*ALL_ICD9, "ICD9:250.00"]
    assert "--vocabulary ICD rolls them up" in result.warnings


@pytest.mark.parametrize("others", [[], ["4280"], [*ALL_ICD9, "I739"]], ids=["alone", "little evidence", "mixed"])
def test_a_code_of_either_version_is_ambiguous(maps, others):
    table = events(["E850", *others], "icd_code")
    with pytest.raises(InputError, match=r"position 0: E850 .* PheCode:965 as ICD-9 and PheCode:270.33 as ICD-10"):
        read(table, maps=maps)
    if others:
        assert read(table, maps=maps, skip_bad_rows=True).summary.rows["unreadable_code"] == 1


def test_a_table_of_one_version_settles_it_and_says_so(maps):
    result = read(events(["E850", *ALL_ICD9], "icd_code"), maps=maps)
    assert result.in_order[0] == "PheCode:965"
    assert "such as E850, were read as that too" in result.warnings


@pytest.mark.parametrize(
    ("column", "versions"),
    [
        ("icd_version", [9, 10]),
        ("version", [9.0, 10.0]),
        ("dx_type", ["09", "10"]),
        ("vocabulary_id", ["ICD9CM", "ICD10CM"]),
    ],
)
def test_a_version_column_settles_it(maps, column, versions):
    assert read(events(["E850"] * 2, **{column: versions}), maps=maps).in_order == ["PheCode:965", "PheCode:270.33"]


def test_a_vocabulary_without_a_rollup_is_kept(maps):
    assert read(events(["4280"] * 2, vocabulary=["SNOMED", "ICD9Proc"]), maps=maps).in_order == ["SNOMED:4280", "CCS:7"]


def test_a_rows_type_and_version_are_both_heeded(maps):
    table = events(["4280", "4280", "311"], code_type=["procedure", "primary", "DRG"], icd_version=9)
    assert read(table, maps=maps).in_order == ["CCS:7", "PheCode:428.1", "DRG:311"]


def test_an_icd_version_does_not_retype_other_columns(maps):
    table = events(["4280"], "dx1", dx2="NULL", cpt1="25000", cpt2="", icd_version="ICD9")
    assert read(table, maps=maps, unmapped="keep").in_order == ["PheCode:428.1", "CPT4:25000"]


def test_three_usual_names_do_not_make_a_table_meds(maps):
    table = pd.DataFrame({"patient_id": [1], "time": "2019-03-04", "code": "4280"})
    assert read(table, maps=maps, vocabulary="ICD9").codes == ["PheCode:428.1"]
    assert read(table.assign(time="10:30", date="2019-03-04")).codes == ["4280"]


@pytest.mark.parametrize("value", ["123-45-6789", "1954-03-02", "DOE", "88812345"])
def test_coverage_never_shows_what_could_identify(maps, value):
    assert value not in str(read(events(["4280", value], "dx"), maps=maps).summary.mapping)


def test_maps_that_disagree_on_what_a_code_is(maps):
    with pytest.raises(InputError, match=r"4280 is ambiguous: .* as ICD9CM and CCS:7 as ICD9Proc.*--vocabulary"):
        read(events(["4280"]), maps=maps)


def test_coverage_counts_rows_and_names_the_commonest_losses(maps):
    result = read(events(["4280", "428.0", "999", "999", "999", "V01", "Ann Lee", "NA", "I739"], "dx"), maps=maps)
    assert result.coverage["ICD9CM"] == {
        "rows": 6,
        "mapped_rows": 2,
        "codes": 3,
        "mapped_codes": 1,
        "unmapped": "left out",
        "commonest_unmapped": [{"code": "999", "rows": 3}, {"code": "V01", "rows": 1}],
    }
    assert result.coverage["ICD"]["commonest_unmapped"] == [{"code": "of the form AAA AAA", "rows": 1}]
    assert +result.summary.rows == {"read": 9, "no_code": 1, "unmapped": 5}
    assert "Only 33.3% of the ICD9CM rows" in result.warnings
    assert result.summary.names == {"PheCode:428.1": "Tired heart"}


def test_unmapped_codes_can_be_kept(maps):
    assert read(events(["999.9", "9999"], "dx"), maps=maps, unmapped="keep").codes == ["ICD9CM:9999"]


def test_nothing_mapped_is_an_error_that_shows_no_identifier(maps):
    with pytest.raises(InputError, match=r"(?s)no code could be mapped.*of the form 99999999 \(2\)") as error:
        read(events(["10002428", "10002495"], "dx"), maps=maps)
    assert "1000" not in str(error.value)


def test_a_missing_table_says_how_to_get_it():
    with pytest.raises(InputError, match=r"(?s)no table for ICD9CM.*--map"):
        read(events(["4280"], "icd9_code"))


def test_an_ndc_of_0_is_missing(maps):
    result = read(events(["0", "00002080001"], "ndc"), maps=maps)
    assert (result.coverage["NDC"]["rows"], result.summary.rows["no_code"]) == (1, 1)


@pytest.mark.parametrize("codes", [[250.0], [4280], [4280, "I739"]])
def test_icd_codes_as_numbers_are_refused(maps, codes):
    with pytest.raises(InputError, match="zeros are already lost"):
        read(events(codes, "icd_code"), maps=maps)


def test_icd_codes_that_a_spreadsheet_has_been_through(maps):
    assert "turns 008.45 into 8.45" in read(events(["8.45", "428.0"], "icd9"), maps=maps).warnings


def test_a_map_of_two_columns_and_a_dictionary_of_local_labs(saved):
    own = saved("local,target\nGLU,LOINC:2345-7\n", "own.csv")
    names = saved("code,name\nK,Potassium\n", "names.csv")
    result = read(events(["GLU", "K"], "lab_code"), names, maps=own)
    assert (result.in_order, result.summary.names) == (["LOINC:2345-7", "Lab:K"], {"Lab:K": "Potassium"})


def test_an_unknown_vocabulary_lists_the_known():
    with pytest.raises(InputError, match=r"'ICD11' is not a vocabulary.*ICD9CM"):
        read(events(["a"]), vocabulary="ICD11")


@pytest.mark.parametrize("method", ["calibrated", "knit"])
def test_codes_from_one_source_code_get_no_edge_from_it(maps, tmp_path, method):
    """Half the patients have E11.22 again and again, among drugs of their own."""
    rng = np.random.default_rng(0)
    groups = [["E11.22", *(f"RXNORM:{n}" for n in range(100, 106))], [f"RXNORM:{n}" for n in range(200, 207)]]
    rows = [(p, day, rng.choice(groups[p % 2])) for p in range(600) for day in range(8)]
    table = pd.DataFrame(rows, columns=["patient", "day", "dx"])
    graph = kgbuild.build(table, tmp_path / "graph", maps=maps, method=method, rank=6, alternative="two-sided")
    edges = set(zip(graph.edges["source"], graph.edges["target"], strict=True))
    assert {("PheCode:250.22", "RXNORM:100"), ("PheCode:585.3", "RXNORM:100")} <= edges
    assert ("PheCode:250.22", "PheCode:585.3") not in edges
    assert graph.score([("PheCode:250.22", "PheCode:585.3")])["count"].tolist() == [0]
