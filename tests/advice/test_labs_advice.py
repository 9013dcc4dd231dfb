"""What the messages about lab results say to do, done."""

import pytest

from tests.advice.user import advice

HIGH = {("A", "Lab:x:high"): 1}
RANGES = ("--lab-values", "--lab-ranges", "ranges.csv")


def events(columns, result, code="Lab:x"):
    return f"patient,day,code,{columns}\np,0,{code},{result}\np,0,A{',' * len(columns.split(','))}\n"


CLEAN = events("value,range", "9,3-5")


@pytest.mark.parametrize(
    ("told", "faulty", "mended"),
    [
        (advice("Export the numbers with a decimal point"), events("value,range", '"1,200",3-5'), CLEAN),
        (advice("Write the flags as L, N, H or A"), events("flag", "erhöht"), events("flag", "H")),
        (advice("Check that the ranges are in the units"), events("value,range,flag", "9,30-50,H"), CLEAN),
        (advice("or write the codes as `Lab:name`"), events("value,range", "9,3-5", "x"), CLEAN),
    ],
)
def test_results_that_are_mended(user, told, faulty, mended):
    user.saves("e.csv", faulty)
    assert told.search(user.runs(*user.count("e.csv", "--lab-values")).told)
    user.saves("e.csv", mended)
    assert not told.search(user.runs(*user.count("e.csv", "--lab-values")).told)
    assert user.counts("e.csv", "--lab-values") == HIGH


def test_codes_that_are_said_to_be_labs(user):
    user.saves("e.csv", events("value", "9", "x"))
    user.advises("If they are, give --vocabulary Lab or LOINC", *user.count("e.csv", "--lab-values"))
    user.saves("ranges.csv", "code,low,high\nx,3,5\n")
    assert user.counts("e.csv", *RANGES, "--vocabulary", "Lab") == {("Lab:A", "Lab:x:high"): 1}


def test_columns_that_are_named(user):
    user.saves("e.csv", events("Wert,Norm", "9,3-5"))
    named = ("--lab-column", "value=Wert", "--lab-column", "range=norm")
    user.advises("their columns, as in --lab-column value=NAME", *user.count("e.csv", "--lab-values"))
    assert user.advises("Give --lab-values as well", *user.count("e.csv", *named)).failed
    assert user.advises("Correct --lab-column", *user.count("e.csv", "--lab-values", "--lab-column", "value=W")).failed
    assert "ROLE=NAME" in user.tries(*user.count("e.csv", "--lab-values", "--lab-column", "Wert")).told
    assert user.counts("e.csv", "--lab-values", *named) == HIGH


def test_several_columns_of_labs(user):
    user.saves("e.csv", "patient,day,loinc1,loinc2,flag\np,0,1-8,2-6,H\np,0,3-4,,L\n")
    user.advises("or name one column with --code-column", *user.count("e.csv", "--lab-values"))
    assert user.counts("e.csv", "--lab-values", "--code-column", "loinc1") == {("LOINC:1-8:high", "LOINC:3-4:low"): 1}


@pytest.mark.parametrize(
    ("told", "ranges"),
    [
        (advice("Give --lab-ranges a table of `code,low,high`"), "code,low,high\ny,3,5\n"),
        (advice("Write its codes and units as the records do"), "code,low,high,unit\nLab:x,3,5,g\n"),
        (advice("has no ranges. Give it rows under the columns"), "code,name\nLab:x,Salt\n"),
        (advice("Write the lower bound first"), "code,low,high\nLab:x,5,3\n"),
        (advice("Write the lower bound first"), "code,low,high\nLab:x,3,five\n"),
        (advice("Keep one for ...each test and `unit`"), "code,low,high,sex\nLab:x,3,5,F\nLab:x,4,6,M\n"),
    ],
)
def test_a_table_of_ranges_that_is_mended(user, told, ranges):
    user.saves("e.csv", events("value", "9"))
    user.saves("ranges.csv", ranges)
    assert told.search(user.tries(*user.count("e.csv", *RANGES)).told)
    user.saves("ranges.csv", "code,low,high\nLab:x,3,5\n")
    assert user.counts("e.csv", *RANGES) == HIGH


def test_one_range_for_several_units(user):
    user.saves("e.csv", events("value,unit", "9,g") + "p,0,Lab:x,4000,mg\n")
    user.saves("ranges.csv", "code,low,high\nLab:x,3,5\n")
    outcome = user.advises("add a `unit` column, and a row for each", *user.count("e.csv", *RANGES))
    assert "ranges.csv, line 2" in outcome.told
    user.saves("ranges.csv", "code,low,high,unit\nLab:x,3,5,g\nLab:x,3000,5000,mg\n")
    assert ("A", "Lab:x:normal") in user.counts("e.csv", *RANGES)


def test_merging_results_with_tests(user):
    user.saves("a.csv", CLEAN)
    user.saves("b.csv", CLEAN + "q,0,A,,\nq,0,Lab:x,1,3-5\n")
    count = ("count", "--min-patients", 1, "--folds", 1, "--out")
    merge = ("merge", "a", "b", "--min-patients", 1, "--out", "both")
    user.runs(*count, "a", "a.csv", "--lab-values")
    user.runs(*count, "b", "b.csv")
    assert user.advises("Count again, both with the option or both without", *merge).failed
    user.runs(*count, "b", "b.csv", "--lab-values")
    user.runs(*merge)
