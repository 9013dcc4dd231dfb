import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kgbuild
from kgbuild import InputError
from kgbuild.counts.counts_folder import read_imputed, read_names, read_siblings, write_siblings
from kgbuild.counts.manifest import COUNTS_FOLDER
from kgbuild.counts.suppression import suppress
from tests.advice.user import advice
from tests.samples import grouped_rows, write_rows

ROWS = grouped_rows(300)
FIRST, SECOND, THIRD = ([row for row in ROWS if int(row[0][1:]) // 100 == part] for part in range(3))


def assert_same_counts(one, other):
    for name in ("codes", "total", "folds"):
        if (other.path / f"{name}.parquet").exists():
            tables = [pq.read_table(each.path / f"{name}.parquet") for each in (one, other)]
            ordered = [table.sort_by([(column, "ascending") for column in table.column_names]) for table in tables]
            assert ordered[0].to_pydict() == ordered[1].to_pydict()
    for key in ("codes", "pairs", "damped_pairs", "folds_used", "rare_codes", "rows"):
        assert one.manifest[key] == other.manifest[key], key


def amend(counts, **fields):
    COUNTS_FOLDER.write_manifest(counts.path, counts.manifest | fields)
    return kgbuild.Counts(counts.path)


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 60), st.sampled_from("abcdefg")), max_size=60),
    st.integers(1, 4),
    st.integers(1, 4),
    st.sampled_from([(1, 1), (3, 3), (6, 2)]),
)
def test_two_halves_give_the_counts_of_the_whole(drawn, min_patients, min_count, folds):
    rows = drawn + [(patient, 0, code) for patient in range(4) for code in "ab"]
    filters = {"min_patients": min_patients, "min_count": min_count}
    with tempfile.TemporaryDirectory() as name:
        work, halves = Path(name), []
        for half in (0, 1):
            file = write_rows(work / f"{half}.csv", [row for row in rows if row[0] % 2 == half])
            halves.append(kgbuild.count(file, work / str(half), min_patients=1, folds=folds[half]))
        whole = kgbuild.count(write_rows(work / "all.csv", rows), work / "whole", folds=min(folds), **filters)
        assert_same_counts(kgbuild.merge(halves, work / "merged", **filters), whole)


def test_a_code_that_passes_only_together_is_in_the_graph_of_the_whole(counted, tmp_path):
    shared = [(f"p{patient}", 0, "X:shared") for patient in range(95, 105)]
    first, second = FIRST + shared[:5] + [("p0", 0, "X:rare")], SECOND + shared[5:]
    merged = kgbuild.merge([counted("one", first, folds=12), counted("two", second, folds=12)], tmp_path / "merged")
    assert (merged.manifest["patients"], merged.manifest["warnings"]) == (200, [])
    graph = kgbuild.infer(merged, tmp_path / "graph")
    whole = kgbuild.infer(counted("all", first + second, min_patients=10, folds=12), tmp_path / "whole")
    assert {"X:shared", "X:rare"} & set(graph.nodes["code"]) == {"X:shared"}
    assert len(graph.edges) > 0
    pd.testing.assert_frame_equal(graph.edges, whole.edges, check_exact=True)

    filtered = kgbuild.merge(
        [counted("strict", first, min_patients=10, folds=12), tmp_path / "two"], tmp_path / "merged"
    )
    assert [warning[:30] for warning in filtered.manifest["warnings"]] == ["strict left out its rare codes"]


def test_names_siblings_maps_and_warnings_are_carried(counted, tmp_path):
    (tmp_path / "names.csv").write_text("code,name\nX:a1,Asthma\n")
    one = counted("one", FIRST, dictionary=tmp_path / "names.csv")
    write_siblings(one.path, np.array([[0, 1]], np.int32))
    mapping = {"maps": [{"file": "map.csv", "sha256": "0" * 64}]}
    one = amend(one, sibling_pairs=1, mapping=mapping, warnings=["Look."])
    two = amend(counted("two", [*SECOND, ("p100", 0, "A:first")]), mapping=mapping)
    merged = kgbuild.merge([one, two], tmp_path / "merged", min_patients=1)
    assert read_names(merged) == {"X:a1": "Asthma"}
    assert merged.codes["code"].to_numpy()[read_siblings(merged)].tolist() == [["X:a0", "X:a1"]]
    assert (merged.manifest["mapping"], merged.manifest["warnings"]) == ({"parts": [mapping] * 2}, ["one: Look."])


def test_the_same_input_is_never_added_twice(counted, tmp_path):
    one, two = counted("one", FIRST), counted("two", SECOND)
    both = kgbuild.merge([one, two], tmp_path / "both")
    copy = shutil.copytree(one, tmp_path / "copy")
    recount = kgbuild.count(tmp_path / "one.csv", tmp_path / "recount", folds=2)
    reordered = counted("reordered", FIRST[::-1])
    for inputs in ([one, one], [one, copy], [one, recount], [one, reordered], [both, two], [reordered, both]):
        with pytest.raises(InputError, match="count patients twice"):
            kgbuild.merge(inputs, tmp_path / "merged")
    assert not (tmp_path / "merged").exists()
    assert kgbuild.merge([both, counted("three", THIRD)], tmp_path / "merged").manifest["patients"] == 300


@pytest.mark.parametrize(("key", "value"), [("window", 7), ("window_unit", "events"), ("phecodes", "X")])
def test_counts_that_mean_different_things_are_refused(counted, tmp_path, key, value):
    one, two = counted("one", FIRST), counted("two", SECOND)
    one = amend(one, settings=one.manifest["settings"] | {"phecodes": "1.2"})
    two = amend(two, settings=two.manifest["settings"] | {key: value})
    with pytest.raises(InputError, match=f"--{key.replace('_', '-')} .* with {value}"):
        kgbuild.merge([one, two], tmp_path / "merged")


@pytest.mark.parametrize(("folds", "common"), [(6, 2), (1, 1)])
def test_folds_are_given_up_only_when_asked(counted, tmp_path, folds, common):
    sites = [counted("one", FIRST), counted("two", SECOND, folds=folds)]
    with pytest.raises(InputError, match=f"give --folds {common} here"):
        kgbuild.merge(sites, tmp_path / "merged")
    with pytest.raises(InputError, match=advice("must divide every input's number of folds")):
        kgbuild.merge(sites, tmp_path / "merged", folds=4)
    merged = kgbuild.merge(sites, tmp_path / "merged", folds=common)
    assert_same_counts(merged, counted("all", FIRST + SECOND, folds=common))


def test_damaged_folds_are_noticed(counted, tmp_path):
    one, two = counted("one", FIRST), counted("two", SECOND[5:])
    shutil.copy(one.path / "folds.parquet", two.path)
    with pytest.raises(InputError, match="do not add up"):
        kgbuild.merge([one, two], tmp_path / "merged")


def test_a_table_is_added_to_a_folder(counted, square, tmp_path):
    own = counted("own", grouped_rows(200, groups=12, size=3, seed=1), folds=1)
    square.to_csv(tmp_path / "partner.csv")
    merged = kgbuild.merge([own, tmp_path / "partner.csv"], tmp_path / "merged")
    assert np.array_equal(merged.matrix().toarray(), own.matrix().toarray() + square.to_numpy())
    assert merged.codes["patients"].isna().all()
    assert merged.manifest["patients"] is None
    assert "window of partner.csv is not recorded" in merged.manifest["warnings"][0]


def test_a_cell_that_one_site_hid_is_imputed_beside_the_others_count(counted, tmp_path):
    one, two = counted("one", FIRST, folds=1), counted("two", SECOND, folds=1)
    suppress(one.path, 30)
    shown = kgbuild.Counts(one.path).matrix().toarray()
    merged = kgbuild.merge([one.path, two], tmp_path / "merged")
    assert np.array_equal(merged.matrix().toarray(), shown + two.matrix().toarray())
    drawn = read_imputed(merged).toarray()
    assert 0 < drawn.max() < 30
    assert not drawn[shown > 0].any()
