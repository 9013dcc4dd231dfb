import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats
from scipy.sparse import csr_array, triu

import kgbuild
from benchmarks.cohorts import Cohort
from kgbuild import InputError
from kgbuild.counts.counts_folder import read_siblings, write_siblings
from kgbuild.counts.manifest import COUNTS_FOLDER
from kgbuild.counts.suppression import suppress
from kgbuild.inference.impute import _small_count, impute_hidden_cells
from kgbuild.inference.pairs_per_event import estimate_pairs_per_event
from tests.samples import write_rows


def visits(*groups):
    """For each (codes, patients), that many patients with those codes on successive days."""
    return [
        (f"{codes}{patient}", day, code)
        for codes, patients in groups
        for patient in range(patients)
        for day, code in enumerate(codes)
    ]


def hidden(counts, min_cell=11):
    suppress(counts.path, min_cell)
    return kgbuild.Counts(counts.path)


def test_the_command_hides_small_cells(cli, tmp_path):
    events = write_rows(tmp_path / "events.csv", visits(("bc", 11), ("cd", 10), ("de", 30)))
    assert cli("count", events, "--out", tmp_path / "counts", "--min-cell", 11).returncode == 0
    assert sorted(kgbuild.Counts(tmp_path / "counts").matrix().data) == [11, 11, 30, 30]


def test_small_cells_and_rare_codes_go(counted):
    # One patient gives `a` twelve pairs with `d`, and ten give `b` a diagonal of 20.
    rows = visits(("bc", 11), ("cd", 10), ("de", 30), ("bb", 10), ("ee", 11), ("a" * 12 + "d", 1))
    before = counted("site", rows)
    write_siblings(before.path, np.array([[0, 1], [1, 3]], np.int32))
    mapping = {"maps": [{"file": "m.csv", "sha256": "0", "rows": 3}], "coverage": {"unmapped": ["Q99.9"]}}
    extra = {"sibling_pairs": 2, "mapping": mapping, "warnings": ["3 rows of Q99.9.", "Look."], "later_field": 3}
    COUNTS_FOLDER.write_manifest(before.path, before.manifest | extra)

    counts = hidden(before)
    assert counts.codes["code"].tolist() == list("bcde")
    assert counts.matrix().toarray().tolist() == [[0, 11, 0, 0], [11, 0, 0, 0], [0, 0, 0, 30], [0, 0, 30, 22]]
    assert read_siblings(counts).tolist() == [[0, 2]]
    assert pq.read_schema(counts.path / "total.parquet").names == ["row", "column", "count"]
    assert not (counts.path / "folds.parquet").exists()
    assert counts.manifest["mapping"] == {"maps": [{"file": "m.csv", "sha256": "0"}]}
    assert counts.manifest["warnings"][0] == "Look."
    assert "Q99" not in str(counts.manifest)
    assert "later_field" not in counts.manifest


def test_cohorts_that_differ_only_in_small_counts_give_the_same_folder(counted):
    common = [("ab", 40), ("cd", 37)]
    one = hidden(counted("one", visits(*common, ("bc", 1), ("az", 2))))
    other = hidden(counted("other", visits(*common, ("bc", 4), ("dd", 3), ("ad", 1))))
    for name in ("codes.parquet", "total.parquet"):
        assert (one.path / name).read_bytes() == (other.path / name).read_bytes()
    assert {key for key in one.manifest if one.manifest[key] != other.manifest[key]} <= {"created", "inputs"}
    assert set(one.manifest["inputs"][0]) == {"file", "sha256"}


def test_hiding_everything_is_an_error(counted):
    with pytest.raises(InputError, match="leaves no pair"):
        hidden(counted("site", visits(("ab", 5), ("aa", 20), ("bb", 20))))


def test_the_graph_finds_true_pairs_and_reports_only_counts_that_were_shown(tmp_path):
    events, related = Cohort(10_000, codes=200, conditions=8, recurrence_shape=0.5).draw(seed=0)
    events.to_parquet(tmp_path / "events.parquet")
    counts = hidden(kgbuild.count(tmp_path / "events.parquet", tmp_path / "counts", folds=1), 40)
    graph = kgbuild.infer(counts, tmp_path / "graph")
    found = set(zip(graph.edges["source"], graph.edges["target"], strict=True))
    assert len(found & related) > 0.8 * len(related)
    assert len(found - related) < 0.05 * len(found)
    assert any("Counts below 40 were hidden" in warning for warning in graph.manifest["warnings"])

    codes, shown = counts.codes["code"], counts.matrix().toarray()[0, 1:]
    assert 0 in shown
    assert graph.score([(codes[0], code) for code in codes[1:]])["count"].tolist() == shown.tolist()


@pytest.mark.parametrize(("mean", "spread"), [(0.2, 1), (6, 1), (6, 4), (40, 2)])
def test_a_draw_is_the_quantile_of_a_truncated_negative_binomial(mean, spread):
    law = stats.poisson(mean) if spread == 1 else stats.nbinom(mean / (spread - 1), 1 / spread)
    quantiles = np.linspace(0.01, 0.99, 30)
    drawn = [_small_count(float(mean), float(spread), np.empty(11), quantile) for quantile in quantiles]
    assert drawn == law.ppf(quantiles * law.cdf(10)).tolist()


def test_stand_ins_restore_the_row_sums_and_the_noise():
    rng = np.random.default_rng(0)
    factors = np.geomspace(1, 12, 150)
    means = np.outer(factors, factors)
    whole = np.triu(rng.negative_binomial(means / 2, 1 / 3), 1)
    small = np.triu(whole < 11, 1)
    drawn = impute_hidden_cells(csr_array(whole * ~small), 11, seed=0).toarray()
    assert not drawn[~small].any()
    assert drawn.sum() == pytest.approx(whole[small].sum(), rel=0.05)
    assert (drawn - means)[small].var() == pytest.approx((whole - means)[small].var(), rel=0.1)


@pytest.mark.parametrize("codes_a_visit", [15, 60])
def test_crowding_is_read_from_the_noise(codes_a_visit):
    present = (np.random.default_rng(0).random((1500, 600)) < codes_a_visit / 600).astype(float)
    total = csr_array(triu(csr_array((present.T @ present).astype(np.int64)), 1))
    assert estimate_pairs_per_event(total) == pytest.approx(codes_a_visit, rel=0.3)
