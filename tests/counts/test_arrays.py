"""`infer` on a matrix in memory."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import kgbuild
from tests.samples import grouped_rows, write_rows

CODES = ["X:a", "X:b", "X:c"]
SMALL = np.array([[2, 5, 1], [5, 0, 7], [1, 7, 4]])


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    folder = tmp_path_factory.mktemp("square")
    rows = grouped_rows(3000, groups=4, size=4)
    counts = kgbuild.count(write_rows(folder / "events.csv", rows), folder / "counts", folds=1)
    return pd.DataFrame(counts.matrix().toarray(), *[counts.codes["code"].tolist()] * 2)


@pytest.fixture(scope="module")
def from_file(square, tmp_path_factory):
    folder = tmp_path_factory.mktemp("arrays")
    square.to_csv(folder / "square.csv")
    graph = kgbuild.infer(folder / "square.csv", folder / "graph", method="knit")
    assert len(graph.edges) > 20
    return graph


def in_halves(matrix):
    """Each cell as two entries, which SciPy takes to be added up."""
    row, column = np.nonzero(matrix)
    values = matrix[row, column]
    return sparse.coo_matrix((np.r_[values // 2, values - values // 2], (np.tile(row, 2), np.tile(column, 2))))


@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        np.ndarray.tolist,
        np.tril,
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.triu,
        in_halves,
        pd.DataFrame,
        lambda matrix: matrix.astype(np.float32),
        lambda matrix: matrix.astype(np.uint16),
        lambda matrix: np.where(np.tri(len(matrix), k=-1), np.nan, matrix),
        lambda matrix: np.ma.array(matrix + 9 * np.tri(len(matrix), k=-1), mask=np.tri(len(matrix), k=-1)),
    ],
)
def test_every_form_gives_the_graph_of_the_same_matrix_in_a_file(square, from_file, tmp_path, form):
    order = np.random.default_rng(0).permutation(len(square))
    shuffled = square.iloc[order, order]
    graph = kgbuild.infer(form(shuffled.to_numpy()), tmp_path / "g", codes=shuffled.index, method="knit")
    pd.testing.assert_frame_equal(graph.edges, from_file.edges, check_exact=True)


def test_a_dataframes_labels_are_matched_by_name(square, from_file, tmp_path):
    graph = kgbuild.infer(square.iloc[:, ::-1].astype("Int64"), tmp_path / "g", method="knit")
    pd.testing.assert_frame_equal(graph.edges, from_file.edges, check_exact=True)


def test_a_dictionary_can_number_the_rows(square, from_file, tmp_path):
    rows = [(number, code, f"name of {code}") for number, code in enumerate(square.index, start=1)]
    dictionary = write_rows(tmp_path / "d.csv", rows, ("index", "code", "name"))
    graph = kgbuild.infer(square.to_numpy(), tmp_path / "g", dictionary=dictionary, method="knit")
    pd.testing.assert_frame_equal(graph.edges, from_file.edges, check_exact=True)
    assert graph.nodes["name"][0] == "name of X:a0"


def test_the_callers_matrix_is_unchanged(tmp_path):
    matrix = in_halves(SMALL.astype(float))
    before = matrix.data.copy()
    kgbuild.infer(matrix, tmp_path / "g", codes=CODES, diagonal="once")
    assert np.array_equal(matrix.data, before)


def changed(value):
    matrix = SMALL.astype(float)
    matrix[1, 2] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "codes", "message"),
    [
        (SMALL, None, "Give codes="),
        (SMALL, CODES[:2], "has 3 rows, and codes= has 2"),
        (SMALL, set(CODES), "a set does not"),
        (SMALL, "abc", "a str does not"),
        (SMALL, [250.2, 250.0, 8.5], "row 0: 250.2 is no code"),
        (SMALL, ["PheCode:8", "PheCode:008", "X:c"], "2 rows for PheCode:008"),
        (SMALL[:2], CODES, r"has the shape \(2, 3\)"),
        (SMALL > 0, CODES, "the type bool"),
        ([[1, 2], [3]], CODES, "a path or a square matrix"),
        (None, None, "This NoneType"),
        (changed(0.5), CODES, "row 1 and column 2: 0.5 is not a whole number"),
        (changed(-7), CODES, "row 1 and column 2: -7 is not a whole number"),
        (changed(np.inf), CODES, "inf is not a whole number"),
        (changed(8), CODES, "X:c and X:b has the count 7, but 8 the other way round, on row 1 and column 2"),
        (np.eye(3), CODES, "no count above zero for two different codes"),
        (sparse.eye_array(50_001), None, "the limit is 50,000"),
        (pd.DataFrame(SMALL, CODES, ["X:a", "X:b", "X:d"]), None, "the same codes in its index as in its columns"),
        (pd.DataFrame(SMALL, CODES, CODES), CODES[::-1], "labels differ from codes="),
        (pd.DataFrame({"code1": CODES, "code2": CODES, "count": 1}), None, "save a list of pairs as a file"),
        ("counts.csv", CODES, "counts.csv has its own"),
    ],
)
def test_what_cannot_be_counts_is_refused(tmp_path, matrix, codes, message):
    with pytest.raises(kgbuild.InputError, match=message):
        kgbuild.infer(matrix, tmp_path / "g", codes=codes)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("counts", [[SMALL, SMALL], SMALL, sparse.csr_array(SMALL)])
def test_merge_says_what_it_takes(tmp_path, counts):
    with pytest.raises(kgbuild.InputError, match="Save a matrix as CSV"):
        kgbuild.merge(counts, tmp_path / "sum")
