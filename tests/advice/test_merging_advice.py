"""What the messages of `merge` say to do, done."""

import pandas as pd
import pytest

import kgbuild
from kgbuild.counts import merge_counts
from tests.advice.cohorts import as_csv, counted, visits
from tests.advice.user import advice

SITES = {"one": visits("one", ab=12, bc=2), "two": visits("two", ab=11, bc=9)}
SUM = {"ab": 23, "bc": 11}
MERGE = "merge", "--out", "sum"
BOTH = *MERGE, "one", "two"


@pytest.fixture
def count(user):
    """Both sites are counted already. This counts one again."""

    def count(site, **options):
        return kgbuild.count(f"{site}.csv", site, **{"min_patients": 1, "folds": 2} | options)

    for site, rows in SITES.items():
        user.saves(f"{site}.csv", as_csv(rows))
        count(site)
    return count


def merged(user, *command):
    """The sum, which must come with no warning."""
    user.runs(*command)
    assert kgbuild.Counts("sum").manifest["warnings"] == []
    return counted("sum")


@pytest.mark.parametrize(
    ("message", "faulty", "cure"),
    [
        (advice("Count again with the same setting"), {"window": 7}, {"window": 30}),
        (advice("Count again with the same --folds"), {"folds": 3}, {"folds": 2}),
        (advice("For an exact sum, count or merge each with"), {"min_patients": 10}, {"min_patients": 1}),
        (advice("lacks its share of them"), {"min_count": 10}, {"min_count": 1}),
    ],
)
def test_counting_a_site_again(user, count, message, faulty, cure):
    count("two", **faulty)
    told = user.tries(*BOTH).told
    assert message.search(told)
    ((name, value),) = cure.items()
    assert "exact sum" not in told or f"each with --{name.replace('_', '-')} {value}." in told
    count("two", **cure)
    assert merged(user, *BOTH) == SUM


def test_a_site_that_hid_its_small_cells(user, count):
    count("one", folds=1)
    count("two", folds=1, min_cell=10)
    user.advises("count that input's records again, without --min-cell", *BOTH)
    count("two", folds=1)
    assert merged(user, *BOTH) == SUM
    assert kgbuild.infer("sum", "graph", method="knit").score([("b", "c")])["patients"].tolist() == [11]


def test_a_site_that_did_not_adjust(user, count):
    who = pd.DataFrame({"patient": sorted({row[0] for rows in SITES.values() for row in rows}), "sex": "F"})
    count("one", patients=who)
    count("two", patients=who, adjust="none")
    assert "--adjust sex if" in user.advises("Count it again with --adjust", *BOTH).told
    count("two", patients=who, adjust="sex")
    assert merged(user, *BOTH) == SUM
    assert kgbuild.Counts("sum").manifest["strata"]["smallest"] == 34


def test_the_inputs_and_the_output(user, count):
    with pytest.raises(kgbuild.InputError, match=advice("Give one or more counts folders")):
        kgbuild.merge([], "sum")
    user.advises("make false edges. Leave one out", *BOTH, "one")
    user.advises("cannot be taken apart again. Choose another --out", *BOTH, "--out", "one")
    assert merged(user, *BOTH) == SUM


def test_filters_that_leave_too_little_or_too_much(user, count, monkeypatch):
    user.advises("in the sum pass ... Lower those settings", *BOTH, "--min-patients", 30)
    assert merged(user, *BOTH, "--min-patients", 11) == SUM

    monkeypatch.setattr(merge_counts, "MAX_CODES", 2)
    user.advises("in the sum pass ... Raise them", *BOTH)
    assert merged(user, *BOTH, "--min-patients", 12) == {"ab": 23}

    user.saves("one.csv", as_csv(visits(a=20, b=20, ac=2)))
    count("one")
    monkeypatch.setattr(merge_counts, "MAX_CODES", 3)
    user.advises("No pair is left among the codes", *MERGE, "one")
    assert merged(user, *MERGE, "one", "--min-patients", 2) == {"ac": 2}


def test_tables_and_matrices(user, count):
    two = count("two")
    matrix = pd.DataFrame(two.matrix().toarray(), *[two.codes["code"]] * 2)
    with pytest.raises(kgbuild.InputError, match=advice("Save a matrix as CSV, with its codes")):
        kgbuild.merge(["one", matrix], "sum", folds=1)
    matrix.to_csv("matrix.csv")
    assert counted(kgbuild.merge(["one", "matrix.csv"], "sum", folds=1)) == SUM

    tables = user.saves("a.csv", "i,j,count\n0,1,12\n1,2,2\n"), user.saves("b.csv", "i,j,count\n2,1,11\n1,0,9\n")
    first = "--dictionary", user.saves("a-index.csv", "index,code\n0,a\n1,b\n2,c\n")
    second = "--dictionary", user.saves("b-index.csv", "index,code\n2,a\n1,b\n0,c\n")
    user.advises("give one for each table, in their order", *MERGE, *tables, *first)
    user.runs(*MERGE, *tables, *first, *second)
    assert counted("sum") == SUM

    user.saves("cohd.csv", "concept_id1,concept_id2,count\n8507,8515,20\n")
    user.advises("cannot be added. Infer a graph from each", *MERGE, "one", "cohd.csv")
    for source, pair, right in (("one", ("a", "b"), 12), ("cohd.csv", ("8507", "8515"), 20)):
        assert kgbuild.infer(source, "graph", method="knit").score([pair])["count"].tolist() == [right]
