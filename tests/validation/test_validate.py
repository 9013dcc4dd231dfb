import json
import logging
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import kgbuild
from kgbuild import InputError
from kgbuild.codes import domain_of
from kgbuild.validation import scorers
from tests.advice.user import advice
from tests.samples import write_rows

SCORES = ["z_score", "pmi", "pmi_empirical", "cosine"]
A, B, C = "PheCode:100.0", "PheCode:100.3", "RXNORM:100.1"
WITH_CATEGORY = ("code1", "code2", "relation", "category")
RATED = ("code1", "code2", "rating")


def with_domains(pairs):
    return pairs.assign(
        domains=[str(sorted(map(domain_of, ends))) for ends in zip(pairs["source"], pairs["target"], strict=True)]
    )


@pytest.mark.parametrize("category", ["", "mixed"])
def test_the_table_is_its_definition(graph, known_rows, write_pairs, monkeypatch, category):
    monkeypatch.setattr(scorers, "_CELLS_AT_ONCE", 20)
    result = kgbuild.validate(graph, write_pairs([(*row, category) for row in known_rows], WITH_CATEGORY))
    every = with_domains(graph.score(combinations(graph.nodes["code"], 2)))
    assert 0 < len(result.missed) < len(known_rows)
    for name in SCORES:
        family = every.groupby("domains")
        first, last = (family[name].rank(method=end, ascending=False) for end in ("min", "max"))
        every[f"{name} found"] = ((family["is_edge"].transform("sum") - first + 1) / (last - first + 1)).clip(0, 1)
    sample = result.scores.drop(columns=SCORES).merge(every, how="left")
    np.testing.assert_allclose(result.scores[SCORES], sample[SCORES], rtol=1e-6, atol=1e-9)

    for row in result.table.itertuples():
        if row.category == "average":
            parts = result.table.query("relation == @row.relation and score == @row.score and category != 'average'")
            expected = [parts["pairs"].sum(), *np.average(parts[["auc", "power"]], axis=0, weights=parts["pairs"])]
        else:
            some = sample.query("relation == @row.relation and category == @row.category")
            known, negative = some[some["known"]], some[~some["known"]]
            assert sorted(known["domains"]) == sorted(negative["domains"])
            wins = stats.mannwhitneyu(known[row.score], negative[row.score]).statistic
            expected = [len(known), wins / len(known) ** 2, known[f"{row.score} found"].mean()]
        assert [row.pairs, row.auc, row.power] == pytest.approx(expected)
    ends = ["relation", "source", "target"]
    assert result.missed[ends].values.tolist() == sample.query("known and not is_edge")[ends].values.tolist()


@pytest.mark.parametrize("negatives", ["uniform", "frequency"])
def test_negatives_are_seeded_and_known_under_no_relation(graph, known_rows, write_pairs, negatives):
    rows = [*known_rows, *((a, b, "related") for a, b in combinations(graph.nodes["code"][:6], 2))]
    first, again, other = (
        kgbuild.validate(graph, write_pairs(rows), negatives=negatives, seed=seed).scores for seed in (1, 1, 2)
    )
    assert_frame_equal(first, again)
    assert not first.equals(other)
    drawn = first[~first["known"]]
    assert len(drawn) == first["known"].sum()
    assert not set(zip(drawn["source"], drawn["target"], strict=True)) & {row[:2] for row in rows}


def test_order_spelling_repeats_and_strangers_change_nothing(graph, pairs, known_rows, write_pairs, caplog):
    caplog.set_level(logging.INFO)
    messy = [(f" {b.lower()}", a, relation.title()) for a, b, relation in known_rows[::-1]] + known_rows[:3]
    messy += [(A, A, "similar"), ("", "", ""), (A, "CCS:1", "related"), ("CCS:1", A, "related"), ("NA", "x", "similar")]
    result = kgbuild.validate(graph, write_pairs(messy))
    assert_frame_equal(result.table, kgbuild.validate(graph, pairs).table)
    assert result.outside_vocabulary == 2
    assert "3 row(s) that repeat" in caplog.text
    assert "1 row(s) that pair a code with itself" in caplog.text


def test_a_domain_with_no_pair_to_spare_has_power_but_no_auc(graph, write_pairs, caplog):
    labs = [(a, b, "similar") for a, b in combinations(graph.nodes.query("domain == 'Lab'")["code"], 2)]
    table = kgbuild.validate(graph, write_pairs([*labs, (A, B, "similar")])).table.query("score == 'cosine'")
    assert table["category"].tolist() == ["Lab-Lab", "PheCode-PheCode", "average"]
    assert table["auc"].isna().tolist() == [True, False, False]
    assert table["power"].notna().all()
    assert "Lab-Lab: every pair of its domains is known" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "has no pairs"),
        ([(A, A, "similar", "")], "no usable pair"),
        ([(A, B, "similar", ""), ("", "", "", ""), (A, C, "Treats", "")], "line 4: unknown relation 'Treats'"),
    ],
)
def test_a_bad_pairs_file(graph, write_pairs, rows, message):
    with pytest.raises(InputError, match=rf"pairs\.csv.*{message}"):
        kgbuild.validate(graph, write_pairs(rows, WITH_CATEGORY))


@pytest.mark.parametrize(
    ("row", "fault", "cure"),
    [
        (("100.0", "100.3", "similar", ""), "no usable pair.*'100.0'", advice("Spell codes as the graph does")),
        ((A, B, "", ""), "line 2: unknown relation ''", advice("a finer kind can go in a `category` column")),
        ((A, "", "similar", ""), "line 2: a code is missing", advice("Give both, or remove the row")),
        ((A, B, "similar", "average"), "line 2: `average`", advice("Rename the category")),
    ],
)
def test_a_mended_pairs_file(graph, write_pairs, row, fault, cure):
    with pytest.raises(InputError, match=rf"pairs\.csv.*{fault}") as refusal:
        kgbuild.validate(graph, write_pairs([row], WITH_CATEGORY))
    assert refusal.match(cure)
    known = kgbuild.validate(graph, write_pairs([(B, C, "similar", "kin")], WITH_CATEGORY)).scores.query("known")
    assert known[["source", "target", "relation", "category"]].values.tolist() == [[B, C, "similar", "kin"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"pairs": "x", "seed": -1}, "--seed"), ({"pairs": "x", "negatives": "?"}, "--neg")],
)
def test_bad_options(graph, options, message):
    with pytest.raises(InputError, match=message):
        kgbuild.validate(graph, **options)


def test_a_graph_with_no_edges_has_no_power(tmp_path, write_pairs):
    rng = np.random.default_rng(0)
    rows = [(patient, day, f"X:{rng.integers(8)}") for patient in range(200) for day in range(4)]
    empty = kgbuild.build(write_rows(tmp_path / "events.csv", rows), tmp_path / "graph", fdr=1e-9)
    assert empty.edges.empty
    assert (kgbuild.validate(empty, write_pairs([("X:0", "X:1", "similar")])).table["power"] == 0).all()


def test_each_thing_to_validate_against(graph, known_rows, pairs, write_pairs):
    def known(**options):
        scores = kgbuild.validate(graph, **options)
        return scores.table.query("score == 'pmi' and category == 'average'")["pairs"].sum()

    assert known(pairs=pairs) == len(known_rows)
    # Three groups of three PheCodes.
    assert known(phecode_hierarchy=True) == 9
    rated = write_pairs([(*row[:2], number) for number, row in enumerate(known_rows)], RATED)
    assert kgbuild.validate(graph, ratings=rated).ratings["pairs"].tolist() == [len(known_rows)] * 4


def test_ratings_are_averaged_and_correlated(graph, known_rows, write_pairs):
    ends = [row[:2] for row in known_rows]
    scores, ratings = graph.score(ends), np.arange(len(ends)) % 7 / 4
    rows = [(*pair, rating + 1) for pair, rating in zip(ends, ratings, strict=True)]
    rows += [(*pair[::-1], rating - 1) for pair, rating in zip(ends, ratings, strict=True)]
    result = kgbuild.validate(graph, ratings=write_pairs([*rows, (A, C, ""), (A, "CCS:1", 9)], RATED))
    assert result.table.empty
    assert result.ratings["pairs"].tolist() == [len(ends)] * 4
    assert result.ratings["spearman"].tolist() == pytest.approx(
        [stats.spearmanr(scores[s], ratings)[0] for s in SCORES]
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1", "high", "2"], "line 3: 'high' in `rating`"),
        (["1", "2", "inf"], "line 4: 'inf'"),
        (["1,250", "900", "2"], "line 2: '1,250'"),
        (["1", "1", "1"], "not all rated the same"),
        (["", "", ""], "no usable pair"),
    ],
)
def test_bad_ratings(graph, write_pairs, values, message):
    with pytest.raises(InputError, match=message):
        kgbuild.validate(graph, ratings=write_pairs(zip([A, A, B], [B, C, C], values, strict=True), RATED))


def test_the_command(graph, pairs, known_rows, write_pairs, cli, tmp_path):
    run = cli("validate", graph.path, "--pairs", pairs, "--format", "json", "--missed", tmp_path / "missed.csv")
    result = kgbuild.validate(graph, pairs)
    assert_frame_equal(pd.DataFrame(json.loads(run.stdout)), result.table)
    assert_frame_equal(pd.read_csv(tmp_path / "missed.csv"), result.missed)
    assert f"{len(result.missed)} of {len(known_rows)} known pairs are not edges" in run.stderr

    ratings = write_pairs([(A, B, 1), (A, C, 2), (B, C, 0)], RATED)
    run = cli("validate", graph.path, "--ratings", ratings, "--pairs", pairs, "--format", "json")
    assert advice("--missed FILE writes them out").search(run.stderr)
    rows = json.loads(run.stdout)
    assert [row["score"] for row in rows if row["spearman"] is not None and row["relation"] == "rated"] == SCORES
    assert cli("validate", graph.path, "--ratings", ratings).stdout.split()[:3] == ["score", "pairs", "spearman"]

    refused = cli("validate", graph.path, "--pairs", pairs, "--missed", pairs)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert advice("--missed would overwrite").search(refused.stderr)
    (tmp_path / "mine.csv").write_text("mine")
    for file, cure in (
        ("mine.csv", advice("is not a list of missed pairs. Give --missed another file")),
        ("absent/missed.csv", advice("Cannot write ... Give --missed another file")),
    ):
        refused = cli("validate", graph.path, "--pairs", pairs, "--missed", tmp_path / file)
        assert refused.returncode == 1
        assert cure.search(refused.stderr)
    assert (tmp_path / "mine.csv").read_text() == "mine"
    assert cli("validate", graph.path, "--pairs", pairs, "--missed", tmp_path / "missed.csv").returncode == 0
    assert_frame_equal(pd.read_csv(tmp_path / "missed.csv"), result.missed)


def test_similar_phecodes_on_nhds(public_data, public_graph):
    nhds = public_graph("nhds_2010")
    result = kgbuild.validate(nhds, public_data / "pairs/known_pairs.csv.gz")
    assert (
        result.table.set_index(["relation", "category", "score"])["auc"]["similar", "PheCode-PheCode", "cosine"] >= 0.88
    )

    def similar(validation):
        return validation.scores.query("known and relation == 'similar'")[["source", "target"]].values.tolist()

    listed = {code for pair in similar(result) for code in pair}
    hierarchy = similar(kgbuild.validate(nhds, phecode_hierarchy=True))
    assert [pair for pair in hierarchy if listed.issuperset(pair)] == similar(result)
