"""What the messages about another tool's counts say to do, done. Every cure must give the same three counts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild.counts.importing import labels
from tests.advice.cohorts import as_csv, visits
from tests.advice.user import advice

RIGHT = {("a", "b"): 1234, ("a", "c"): 1100, ("b", "c"): 1020}
HEADER = "code1,code2,count\n"
LIST = HEADER + "a,b,1234\na,c,1100\nb,c,1020\n"
MATRIX = ",a,b,c\na,0,1234,1100\nb,1234,0,1020\nc,1100,1020,0\n"
INDEXED = "i,j,count\n0,1,1234\n0,2,1100\n1,2,1020\n"
FROM_0, FROM_1 = "index,code\n0,a\n1,b\n2,c\n", "index,code\n1,a\n2,b\n3,c\n"
CODES, ARRAY = list("abc"), np.array([[0, 1234, 1100], [1234, 0, 1020], [1100, 1020, 0]])
FRAME = pd.DataFrame(ARRAY, CODES, CODES)


def counts_in(graph, pairs=RIGHT):
    return dict(zip(pairs, graph.score(pairs)["count"], strict=True))


def inferred(user, table, dictionary=None, **options):
    """A table is a file's text, or else a matrix in memory."""
    counts = user.saves("counts.csv", table) if isinstance(table, str) else table
    return kgbuild.infer(counts, "graph", dictionary=dictionary and user.saves("index.csv", dictionary), **options)


def given(table, dictionary=None, **options):
    return {"table": table, "dictionary": dictionary, **options}


@pytest.mark.parametrize(
    ("message", "faulty", "cures"),
    [
        (advice("Write the counts as plain digits"), LIST.replace("1234", '"1,234"'), [LIST]),
        (advice("negative. Give the counts themselves"), LIST.replace("1020", "-0.3"), [LIST]),
        (advice("Give the counts themselves, not weights or shares"), LIST.replace("1020", "0.016"), [LIST]),
        (
            advice("write 0 for each, and tell `infer` with --min-cell"),
            LIST + "a,d,<11\n",
            [given(LIST + "a,d,0\n", min_cell=11)],
        ),
        (advice("write 0 for each"), MATRIX.replace("a,0", "a,<11"), [given(MATRIX, min_cell=11)]),
        (advice("Check that it is the whole table"), HEADER + "a,a,2\n", [LIST + "a,a,2\n"]),
        (advice("Check that they are counts"), HEADER + "".join(f"a,{n},9e14\n" for n in range(3000)), [LIST]),
        (advice("Fill the code in, or remove the count"), LIST.replace("b,c", ",c"), [LIST]),
        (advice("If the rows are copies, remove one"), LIST.replace("1020", "1000\nb,c,20"), [LIST]),
        (advice("if each is for one order in time, add the two up"), LIST.replace("1020", "1000\nc,b,20"), [LIST]),
        (
            advice("Give every pair once, or every pair"),
            LIST + "b,a,1234\n",
            [LIST, LIST + "b,a,1234\nc,a,1100\nc,b,1020\n"],
        ),
        (advice("give it one of these headers"), LIST.replace(HEADER, "x,y,n\n") + "c,c,2\na,a,2\n", [LIST]),
        (
            advice("Give --dictionary a table with an `index` or `WordIndex` column"),
            INDEXED,
            [given(INDEXED, FROM_0), given(INDEXED, FROM_0.replace("index,code", "WordIndex,feature_id"))],
        ),
        (advice("check that both start from 0, or both from 1"), given(INDEXED, FROM_1), [given(INDEXED, FROM_0)]),
        (
            advice("Give each its own code, or add their counts up under one"),
            given(INDEXED, FROM_0.replace("2,c", "2,a")),
            [given(INDEXED, FROM_0), given(INDEXED, FROM_0 + "3,a\n")],
        ),
        (advice("look like sums. Remove them"), ",a,b,Sum\na,0,2,2\nb,2,0,2\nSum,2,2,4\n", [MATRIX]),
        (advice("Give each code one row and one column"), MATRIX.replace("c", "a"), [MATRIX]),
        (advice("Give codes=, with the code of each row"), ARRAY, [given(ARRAY, codes=CODES)]),
        (advice("codes. Give one for each row"), given(ARRAY, codes=CODES[:2]), [given(ARRAY, codes=CODES)]),
        (advice("is no code. Give each as text"), given(ARRAY, codes=[1, 2, 3]), [given(ARRAY, codes=CODES)]),
        (advice("Add their counts up, or give each"), given(ARRAY, codes=list("aba")), [given(ARRAY, codes=CODES)]),
        (advice("not PMI, weights or shares"), FRAME / ARRAY.sum(), [FRAME]),
        (advice("Put the codes in its index, or save a list"), FRAME.reset_index(), [FRAME, LIST]),
        (
            advice("Leave out codes=, or give `frame.to_numpy()`"),
            given(FRAME.iloc[::-1, ::-1], codes=CODES),
            [FRAME.iloc[::-1, ::-1], given(FRAME.to_numpy(), codes=CODES)],
        ),
        (advice("has its own. Leave it out"), given(LIST, codes=CODES), [LIST]),
    ],
    ids=lambda value: getattr(value, "pattern", "").replace("\\", ""),
)
def test_each_cure_gives_the_right_counts(user, message, faulty, cures):
    faulty, *cures = (each if isinstance(each, dict) else given(each) for each in (faulty, *cures))
    with pytest.raises(kgbuild.InputError, match=message):
        inferred(user, **faulty)
    for cure in cures:
        graph = inferred(user, **cure)
        assert counts_in(graph) == RIGHT
        assert "min_cell" not in cure or graph.manifest["settings"]["min_cell"] == 11


def test_codes_that_r_respelled(user):
    with pytest.raises(kgbuild.InputError, match=advice("with its row names, or make the data frame with check.names")):
        inferred(user, "CCS.1,PheCode.250\n0,2\n2,0\n")
    for cure in ('"","CCS.1","PheCode.250"\n"CCS:1",0,2\n"PheCode:250",2,0\n', "CCS:1,PheCode:250\n0,2\n2,0\n"):
        assert inferred(user, cure).score([("CCS:1", "PheCode:250")])["count"].tolist() == [2]


def test_labels_that_could_be_indices_or_codes(user):
    table = "V1,V2,value\n1,2,5\n1,3,6\n2,3,7\n"
    with pytest.raises(kgbuild.InputError, match=advice("remove the dictionary's index column; if not, give the")):
        inferred(user, table, "index,code,name\n1,3,c\n2,2,b\n3,1,a\n")
    assert counts_in(inferred(user, table, "code,name\n3,c\n2,b\n1,a\n"), [("1", "2")]) == {("1", "2"): 5}
    prefixed = inferred(user, table, "index,code,name\n1,X:3,c\n2,X:2,b\n3,X:1,a\n")
    assert counts_in(prefixed, [("X:1", "X:2")]) == {("X:1", "X:2"): 7}


def test_too_many_codes(user, monkeypatch):
    monkeypatch.setattr(labels, "MAX_CODES", 3)
    with pytest.raises(kgbuild.InputError, match=advice("Leave out the rare ones, or roll the codes up")):
        inferred(user, LIST + "c,rare,1\n")
    assert counts_in(inferred(user, LIST)) == RIGHT


def test_the_wrong_path_or_command(user):
    user.saves("e.csv", as_csv(visits(ab=4, ac=3, bc=3)))
    right = {("a", "b"): 4, ("a", "c"): 3, ("b", "c"): 3}
    user.advises("For patients' events, use `kgbuild build`", "infer", "e.csv", "--out", "built")
    user.runs("build", "e.csv", "--out", "built", "--min-patients", 1, "--folds", 1)
    assert counts_in(kgbuild.Graph("built")) == right

    user.counts("e.csv")
    infer = "infer", "--out", "graph"
    user.advises("Give a counts folder or a table of counts", *infer, "count")
    assert "folder, counts." in user.advises("one file of a folder. Give the", *infer, "counts/total.parquet").told
    told = user.advises(
        "which can only describe a table", *infer, "counts", "--min-cell", 2, "--pairs-per-event", 3
    ).told
    assert "Leave out --min-cell and --pairs-per-event," in told
    assert not Path("graph").exists()
    user.runs(*infer, "counts")
    assert counts_in(kgbuild.Graph("graph")) == right
