import pytest

from kgbuild import InputError, validate
from kgbuild.validation.ontologies import atc_pairs, phecode_pairs
from tests.advice.user import advice
from tests.database.graphs import OLD_GRAPH

DRUGS = ["RXNORM:1", "RXNORM:2", "RXNORM:3", "RXNORM:4"]


def cells(pairs):
    return pairs[["row", "column"]].values.tolist()


def test_phecodes_are_similar_within_a_branch():
    codes = [f"PheCode:{each}" for each in ("100", "100.1", "100.21", "1001", "EM_202", "EM_202.1", "CV_202")]
    assert cells(phecode_pairs([*codes, "CCS:100"])) == [[0, 1], [0, 2], [1, 2], [4, 5]]


def test_a_graph_without_a_branch_is_validated_by_other_means(write_pairs):
    pairs = write_pairs([("X:b0", "X:b1", "similar")])
    with pytest.raises(InputError, match=advice("No two PheCodes ... Leave out --phecode-hierarchy")):
        validate(OLD_GRAPH, pairs, phecode_hierarchy=True)
    assert validate(OLD_GRAPH, pairs).scores.query("known")[["source", "target"]].values.tolist() == [["X:b0", "X:b1"]]


def test_drugs_are_similar_within_a_class_of_level_4(write_pairs):
    rows = [(1, "A10BA02"), ("2.0", "a10ba"), ("rxnorm:3", "A10BB"), (4, ""), (9, "A10BB"), (1, "A10BB"), (2, "A10BA")]
    assert cells(atc_pairs(write_pairs(rows, ("rxcui", "atc")), DRUGS)) == [[0, 1], [0, 2]]


@pytest.mark.parametrize(
    ("row", "message", "cure"),
    [
        ((2, "A10"), "line 3: 'A10' is not an ATC", advice("Give one a row, like A10BA02")),
        (("6,809", "A10BA"), "line 3: '6,809' is not an RxNorm", advice("Write it like 6809")),
        ((2, "C01AA"), "no usable pair", advice("column has the graph's RxNorm identifiers")),
    ],
)
def test_a_bad_atc_map(write_pairs, row, message, cure):
    with pytest.raises(InputError, match=message) as refusal:
        atc_pairs(write_pairs([(1, "A10BA"), row], ("rxcui", "atc")), DRUGS)
    assert refusal.match(cure)
    assert cells(atc_pairs(write_pairs([(1, "A10BA"), (2, "A10BA02")], ("rxcui", "atc")), DRUGS)) == [[0, 1]]
