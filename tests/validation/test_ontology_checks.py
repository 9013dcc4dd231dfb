import shutil
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse import csr_array

import kgbuild
from kgbuild.graph.stored_checks import COLUMNS, stored_checks
from kgbuild.linalg.cosine import unit_rows
from kgbuild.validation.clustered import PairFamilies, clustered_auc, clustered_share
from kgbuild.validation.distances import SAME_TOP, UNRELATED, tree_distances
from kgbuild.validation.misplaced import misplaced_codes
from kgbuild.validation.placement import Placement
from kgbuild.validation.tree import parents_in, trees_of
from tests.database.graphs import OLD_GRAPH
from tests.samples import write_rows
from tests.validation.wards import TREE, stays

LINKS = ("child", "parent")


def tree_of(codes, links, domain="Other"):
    nodes = pd.DataFrame({"code": codes, "domain": domain, "patients": range(len(codes))})
    return next(trees_of(nodes, parents_in(pd.DataFrame(links, columns=LINKS))))


def ends(table):
    return set(zip(table["source"], table["target"], strict=True))


def test_kinds_that_exclude_each_other_are_found_by_their_company(wards, write_pairs):
    result = kgbuild.validate(wards, hierarchy=write_pairs(TREE, LINKS))
    rows = result.distances.set_index(["kinship", "score"])
    assert rows["pairs"].unstack()["cosine"].to_dict() == {"2 steps apart": 12 * 6, "same top class": 3 * 6 * 16}
    by_company, by_edge = rows.loc["2 steps apart", "cosine"], rows.loc["2 steps apart", "z_score"]
    assert by_company["auc"] > 0.99
    assert by_company["recall_low"] < by_company["recall"] == 1
    assert by_edge["auc_low"] < 0.5 < by_edge["auc_high"]
    assert result.misplaced.empty
    assert result.table.empty


def test_with_no_vocabulary_phecodes_have_their_digits(wards):
    result = kgbuild.validate(wards, negatives="frequency")
    assert result.distances[["kinship", "pairs"]].drop_duplicates().values.tolist() == [["2 steps apart", 72]]
    assert set(zip(result.is_a["child"], result.is_a["parent"], strict=True)) == set(TREE[:48])


def test_a_moved_code_is_flagged_with_its_true_parent(wards, write_pairs):
    damaged = dict(TREE) | {"PheCode:100.1": "PheCode:109", "PheCode:105.2": "PheCode:106"}
    flagged = kgbuild.validate(wards, hierarchy=write_pairs(damaged.items(), LINKS)).misplaced
    assert sorted(flagged[["code", "parent", "better_parent"]].values.tolist()) == [
        ["PheCode:100.1", "PheCode:109", "PheCode:100"],
        ["PheCode:105.2", "PheCode:106", "PheCode:105"],
    ]
    assert (flagged["better_cosine"] > flagged["cosine"]).all()


def test_flags_owe_nothing_to_codes_or_names(wards):
    damaged = dict(TREE) | {"PheCode:100.1": "PheCode:109"}
    labels = sorted({*damaged, *damaged.values()})
    alias = {
        code: f"X:{number}" for code, number in zip(labels, np.random.default_rng(0).permutation(99), strict=False)
    }

    def misfits(spelt):
        nodes = wards.nodes[wards.nodes["domain"] == "PheCode"].reset_index(drop=True)
        nodes = nodes.assign(code=nodes["code"].map(spelt), name=nodes["code"].map(spelt))
        tree = next(trees_of(nodes, {spelt(child): [spelt(parent)] for child, parent in damaged.items()}))
        return misplaced_codes(tree, nodes, {}, np.random.default_rng(0))[0].set_index("code")["misfit"].to_dict()

    assert misfits(alias.get) == {alias["PheCode:100.1"]: pytest.approx(misfits(str)["PheCode:100.1"], 0.01)}


def test_one_fitting_parent_of_several_is_enough(wards, write_pairs):
    assert kgbuild.validate(
        wards, hierarchy=write_pairs([*TREE, ("PheCode:100.1", "PheCode:109")], LINKS)
    ).misplaced.empty


def test_only_well_counted_pairs_are_contradicted(wards, write_pairs):
    pairs = [
        ("RXNORM:1", "RXNORM:2", "related"),
        ("RXNORM:3", "RXNORM:4", "related"),
        ("PheCode:100.1", "RXNORM:100", "related"),
        # Too rare to tell, and two tests that stand in for each other.
        ("PheCode:100.1", "Lab:8", "related"),
        ("Lab:7", "LOINC:101-0", "similar"),
    ]
    found = kgbuild.validate(wards, write_pairs(pairs), ontology=True).contradicted
    assert found[["source", "target", "finding"]].values.tolist()[0] == ["RXNORM:1", "RXNORM:2", "no excess"]
    assert ends(found[1:]) == {("RXNORM:3", "RXNORM:4")}
    assert set(found["finding"][1:]) == {"seldom together"}
    assert found["count"][0] / found["expected"][0] < found["at_most"][0] < 1.25
    assert stats.poisson.cdf(found["count"][0], 1.25 * found["expected"][0]) < found["q_value"][0] <= 0.05


def test_a_class_or_a_known_pair_accounts_for_an_edge(wards, write_pairs):
    before = kgbuild.validate(wards).unlisted
    assert before["at_least"].min() >= 2
    assert ends(before) <= ends(wards.edges.query("evidence == 'observed'"))
    tree = [*TREE, ("CCS:104", "CCS:26"), ("CCS:100", "CCS:25"), ("PheCode:100.2", "PheCode:100.1")]
    known = write_pairs([("PheCode:100.1", "RXNORM:100", "related")])
    after = kgbuild.validate(wards, known, hierarchy=write_pairs(tree, LINKS, "tree.csv")).unlisted
    expected = {("CCS:104", "CCS:26"), ("CCS:100", "CCS:25")} | {(f"PheCode:100.{n}", "RXNORM:100") for n in (1, 2)}
    assert ends(before) - ends(after) == expected


def test_codes_of_one_source_code_are_left_out(wards, write_pairs):
    rows = [("250.00", "100.1"), ("250.00", "100.2"), ("250.01", "100.3")]
    result = kgbuild.validate(wards, maps=[write_pairs(rows, ("icd9", "phecode"))])
    assert set(result.distances["pairs"]) == {71}


def test_the_records_tell_apart_two_standard_codes_of_one_name(wards):
    local = kgbuild.validate(wards).local
    assert local[["code", "rank", "standard"]].values.tolist() == [
        ["Lab:7", 1, "LOINC:101-0"],
        ["Lab:7", 2, "LOINC:100-0"],
    ]


def test_one_result_stands_for_each_lab_test():
    codes = ["Lab:1:high", "Lab:1:low", "Lab:2:low", "Lab:3:low"]
    links = [*((code, code[:5]) for code in codes), ("Lab:1", "A"), ("Lab:2", "A"), ("Lab:3", "B")]
    tree = tree_of(codes, links, "Lab")
    assert tree.places.tolist() == [1, 2, 3]
    assert tree_distances(tree).tolist() == [
        [0, SAME_TOP, UNRELATED],
        [SAME_TOP, 0, UNRELATED],
        [UNRELATED, UNRELATED, 0],
    ]


@given(st.sets(st.sampled_from(list(combinations(range(8), 2))), max_size=12))
@settings(max_examples=15, derandomize=True, deadline=None)
def test_distances_against_a_walk_of_every_path(links):
    """A single root above everything changes nothing."""
    links = [(f"X:{child}", f"X:{parent}") for child, parent in links] + [("X:8", "X:9")]
    codes = [f"X:{number}" for number in range(10)]
    links += [(code, "All") for code in codes]

    def ups(code):
        return [(code, 0)] + [(top, n + 1) for child, parent in links if child == code for top, n in ups(parent)]

    def walked(one, other):
        return min((n + m for a, n in ups(one) for b, m in ups(other) if a == b != "All"), default=UNRELATED)

    assert tree_distances(tree_of(codes, links)).tolist() == [[walked(a, b) for b in codes] for a in codes]


def test_tightness_against_its_definition():
    vectors = unit_rows(np.random.default_rng(0).normal(size=(7, 3)))
    members = np.array([[1, 1, 1, 1, 1, 0, 0], [0, 1, 0, 0, 0, 1, 1]], float).T
    subtrees = np.eye(7)
    subtrees[0, 1] = 1
    features, _ = Placement(vectors, *map(csr_array, (members, subtrees, members))).features(np.arange(7))
    spread = np.sqrt(np.mean((vectors @ vectors.T) ** 2))
    for code, each in np.ndindex(7, 2):
        rest = vectors[(members[:, each] > 0) & (subtrees[code] == 0)]
        cosines = [one @ other for one, other in combinations(rest, 2)]
        assert features[code, each, 4] == pytest.approx((2 * sum(cosines) / spread + 3) / (2 * len(cosines) + 2))


def test_intervals_hold_where_pairs_share_families_and_codes():
    rng, family = np.random.default_rng(0), np.repeat(np.arange(20), 8)
    one, other = np.triu_indices(len(family), 1)
    related = family[one] == family[other]
    groups = [PairFamilies(family[one[each]], family[other[each]], 20) for each in (related, ~related)]
    true_auc, true_recall = stats.norm.cdf(1 / np.sqrt(4 + 1)), stats.norm.cdf(1 / np.sqrt(3))
    held = []
    for _ in range(200):
        of_code = rng.normal(0, 0.5, len(family))
        scores = of_code[one] + of_code[other] + rng.normal(0, 1, len(one))
        scores += related * rng.normal(1, np.sqrt(1.5), 20)[family[one]] + ~related * rng.normal(0, 0.5**0.5, len(one))
        low, high = clustered_auc(scores[related], groups[0], scores[~related], groups[1]).interval()
        _, least, most = clustered_share((scores[related] > 0) * 1.0, groups[0])
        held.append((low < true_auc < high, least < true_recall < most))
    assert ((np.mean(held, axis=0) > 0.9) & (np.mean(held, axis=0) < 0.995)).all()


def test_pairs_alone_store_nothing(wards, write_pairs):
    before = set(wards.path.iterdir())
    assert kgbuild.validate(wards, write_pairs([("RXNORM:1", "RXNORM:2", "related")])).contradicted.empty
    assert set(wards.path.iterdir()) == before


def test_the_checks_are_stored_exactly_and_go_with_their_graph(wards, write_pairs, caplog):
    damaged = write_pairs((dict(TREE) | {"PheCode:100.1": "PheCode:109"}).items(), LINKS, "MRN7700123.csv")
    result = kgbuild.validate(wards, write_pairs([("RXNORM:1", "RXNORM:2", "related")]), hierarchy=damaged)
    for name in COLUMNS:
        assert len(getattr(result, name))
        pd.testing.assert_frame_equal(stored_checks(wards).tables[name], getattr(result, name))
    file = wards.path / "ontology_checks.json"
    saved = file.read_bytes()
    assert b"MRN77" not in saved

    rebuilt = kgbuild.build(stays(300), wards.path, folds=1, method="knit")
    assert not file.exists()
    file.write_bytes(saved)
    assert stored_checks(rebuilt) is None
    assert "is of another graph" in caplog.text
    assert kgbuild.validate(
        rebuilt, write_pairs([("RXNORM:1", "RXNORM:2", "related")]), ontology=True
    ).contradicted.empty
    assert any("cannot contradict" in note for note in stored_checks(rebuilt).notes)


def test_a_folder_of_the_first_format(tmp_path, write_pairs):
    graph = kgbuild.Graph(shutil.copytree(OLD_GRAPH, tmp_path / "old"))
    assert kgbuild.validate(graph).distances.empty
    tree = write_pairs([(code, code[:3].upper()) for code in graph.nodes["code"]], LINKS)
    assert kgbuild.validate(graph, hierarchy=tree).distances.set_index("score")["auc"]["cosine"] > 0.9


def test_compared_embeddings_are_scored_too(wards, tmp_path):
    rows = [(code, *vector) for code, vector in zip(wards.nodes["code"], wards.nodes["embedding"], strict=True)]
    rows = [row for row in rows if row[0] != "PheCode:100.1"]
    other = write_rows(tmp_path / "other.csv", rows, ("code", *range(len(rows[0]) - 1)))
    distances = kgbuild.validate(wards, compare=other).distances.set_index("score")
    assert distances["pairs"].to_dict() == {"z_score": 69, "cosine": 69, "other": 69}


def test_a_hierarchy_that_the_records_know_nothing_of_is_not_judged(wards):
    nodes = wards.nodes[wards.nodes["domain"] == "PheCode"].reset_index(drop=True)
    rng = np.random.default_rng(0)
    tree = next(trees_of(nodes, {code: [f"Class:{rng.integers(8)}"] for code in nodes["code"]}))
    flagged, judged = misplaced_codes(tree, nodes, {}, rng)
    assert (len(flagged), judged) == (0, 0)
