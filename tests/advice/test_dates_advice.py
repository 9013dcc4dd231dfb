"""What the messages about dates say to do, done."""

from datetime import date, timedelta

import pytest

from tests.advice.user import advice

PAIR = {("A", "B"): 1}


def two_rows(first, second, column="date"):
    return f"patient,{column},code\np,{first},A\np,{second},B\n"


def test_day_and_month_order(user):
    user.saves("e.csv", two_rows("03/04/2019", "04/04/2019"))
    assert user.advises("does not settle it. Give --date-format", *user.count("e.csv")).failed
    assert user.counts("e.csv", "--date-format", "%d/%m/%Y", "--window", 1) == PAIR


@pytest.mark.parametrize(
    ("told", "content", "options", "mended", "cure"),
    [
        (
            advice("Write it as YYYY-MM-DD or give"),
            two_rows("2019_63", "2019_64"),
            (),
            None,
            ("--date-format", "%Y_%j"),
        ),
        (advice("day offsets go in a `day` column"), two_rows(3, 4), (), two_rows(3, 4, "day"), ()),
        (
            advice("Correct it or --date-format"),
            two_rows("13/04/2019", "14/04/2019"),
            ("--date-format", "%m/%d/%Y"),
            None,
            ("--date-format", "%d/%m/%Y"),
        ),
        (
            advice("cannot read ... or leave such rows out with --skip-bad-rows"),
            two_rows("2019-03-04", "2019-03-05") + "p,2019-02-30,C\n",
            (),
            None,
            ("--skip-bad-rows",),
        ),
        (
            advice("Export the dates again in one format"),
            two_rows("3/25/2019", "3/26/2019") + "q,25/3/2019,A\n",
            (),
            two_rows("2019-03-25", "2019-03-26") + "q,2019-03-25,A\n",
            (),
        ),
    ],
)
def test_dates_that_cannot_be_read(user, told, content, options, mended, cure):
    user.saves("e.csv", content)
    assert told.search(user.tries(*user.count("e.csv", *options)).told)
    user.saves("e.csv", mended or content)
    assert user.counts("e.csv", "--window", 1, *cure) == PAIR


def test_a_crowded_day_is_left_out(user):
    real = [
        f"p{each},{date(2019, 1, 1) + timedelta(each)},{code}" for each in range(30) for code in "AB"[: 1 + each % 2]
    ]
    undated = [f"p{each},1950-06-15,{code}" for each in range(15) for code in "CD"]
    user.saves("e.csv", "\n".join(["patient,date,code", *real, *undated]))
    told = user.advises("occur together falsely: leave it out with --missing-date", *user.count("e.csv")).told
    assert "--missing-date 1950-06-15." in told
    assert user.counts("e.csv", "--missing-date", "1950-06-15") == {("A", "B"): 15}


def test_a_table_that_a_spreadsheet_saved(user):
    user.saves("mimic/ADMISSIONS.csv", "SUBJECT_ID,HADM_ID,ADMITTIME\n1,10,5/27/51 08:00\n")
    user.saves("mimic/DIAGNOSES_ICD.csv", "SUBJECT_ID,HADM_ID,ICD9_CODE\n1,10,4019\n1,10,4280\n")
    user.saves("mimic/LABEVENTS.csv", "SUBJECT_ID,CHARTTIME,ITEMID\n1,2151-05-28 09:00:00,7\n")
    user.saves("map.csv", "icd9cm,phecode\n401.9,401.1\n428.0,428.1\n")
    options = "mimic", "--map", "map.csv"
    stopped = user.advises("If they are right, give --allow-disjoint", *user.count(*options))
    assert stopped.failed
    assert "The years in ADMISSIONS.csv have two digits" in stopped.told
    assert user.tries("check", *options).failed
    assert user.counts(*options, "--allow-disjoint") == {("PheCode:401.1", "PheCode:428.1"): 1}
    user.saves("mimic/ADMISSIONS.csv", "SUBJECT_ID,HADM_ID,ADMITTIME\n1,10,2151-05-27\n")
    assert len(user.counts(*options)) == 3


def test_dates_that_were_lost(user):
    user.saves("e.csv", two_rows("1900-01-01", "1900-01-01") + "p,1900-01-01,C\n")
    user.advises("If the dates were lost, export them again", *user.count("e.csv"))
    user.saves("e.csv", two_rows("2019-03-04", "2019-03-05") + "p,2020-01-01,C\n")
    assert user.counts("e.csv") == PAIR


def test_dates_beside_offsets(user):
    user.saves("a.csv", "patient,date,code\np,2019-03-04,A\n")
    user.saves("b.csv", "patient,day,code\np,1,B\n")
    assert user.advises("Give every file the same kind", *user.count("a.csv", "b.csv")).failed
    user.saves("b.csv", "patient,date,code\np,2019-03-05,B\n")
    assert user.counts("a.csv", "b.csv") == PAIR
