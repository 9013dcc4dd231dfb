"""What the messages about rows, codes and their coverage say to do, done."""

import pytest

from kgbuild.events import row_reader, source_codes
from tests.advice.user import advice

HEADER = "patient,day,code\n"
CLEAN = HEADER + "MRN7700100,0,A\nMRN7700100,0,B\n"
PAIR = {("A", "B"): 1}


@pytest.mark.parametrize(
    ("told", "faulty"),
    [
        (advice("look like patient identifiers, and were left out"), CLEAN + "A,0,MRN7700123\n"),
        (advice("in scientific notation, so different patients ... again as text"), CLEAN + "1.23457E+11,0,A\n"),
        (advice("characters long, which is the limit. Check that"), CLEAN + f"p,0,{'x' * 1_001}\n"),
        (advice("Look for a stray quote"), CLEAN + 'p,0,"A\nB"\n'),
        (advice("There must be rows under the header, each with a patient"), HEADER),
    ],
)
def test_a_row_that_is_mended(user, told, faulty):
    user.saves("e.csv", faulty)
    assert told.search(user.tries(*user.count("e.csv")).told)
    user.saves("e.csv", CLEAN + "123456789012,0,A\n")
    assert user.counts("e.csv") == PAIR


def test_too_many_codes(user, monkeypatch):
    monkeypatch.setattr(source_codes, "MAX_SOURCE_CODES", 2)
    user.saves("e.csv", "patient,day,code,item\np,0,a text,A\np,0,more text,B\nq,0,other text,A\n")
    assert user.advises("Check that it holds codes, not text or identifiers", *user.count("e.csv")).failed
    assert user.counts("e.csv", "--code-column", "item") == PAIR


def test_too_many_undated_rows(user, monkeypatch):
    monkeypatch.setattr(row_reader, "_MAX_UNDATED_ROWS", 2)
    user.saves("a.csv", "patient,code1,code2\np,A,B\nq,A,B\n")
    user.saves("b.csv", "patient,code1,code2\nr,A,B\n")
    assert user.advises("undated rows. Count in parts, and merge", *user.count("a.csv", "b.csv")).failed
    for part in "ab":
        user.runs(*user.count(f"{part}.csv"), "--out", part)
    assert "6 co-occurrences" in user.runs("merge", "a", "b", "--min-patients", 1, "--out", "sum").printed


def test_identifiers_that_lost_their_zeros(user):
    user.saves("a.csv", HEADER + "007,0,A\n")
    user.saves("b.csv", HEADER + "7,0,B\n")
    user.advises("If a file has lost its zeros, export it again as text", *user.count("a.csv", "b.csv"))
    user.saves("b.csv", HEADER + "007,0,B\n")
    assert user.counts("a.csv", "b.csv") == PAIR


def test_files_with_different_identifiers(user):
    for name, prefix, code in [("a", "", "A"), ("b", "pt-", "B"), ("mended", "", "B")]:
        user.saves(f"{name}.csv", HEADER + "".join(f"{prefix}{each},0,{code}\n" for each in range(10)))
    user.advises("export both with the same identifiers", *user.count("a.csv", "b.csv"))
    assert user.counts("a.csv", "mended.csv") == {("A", "B"): 10}


@pytest.mark.parametrize(("prefix", "vocabulary"), [("", "ICD"), ("ICD9:", "prefixed")])
def test_codes_that_could_be_rolled_up(user, prefix, vocabulary):
    user.saves("e.csv", HEADER + "".join(f"p,0,{prefix}{400 + each}.1\n" for each in range(20)))
    user.saves("map.csv", "icd9cm,phecode\n" + "".join(f"{400 + each}.1,{401 + each % 2}\n" for each in range(20)))
    told = user.advises("were kept as typed. --vocabulary ... rolls them up", *user.count("e.csv")).told
    assert f"--vocabulary {vocabulary} rolls" in told
    assert user.counts("e.csv", "--vocabulary", vocabulary, "--map", "map.csv") == {("PheCode:401", "PheCode:402"): 1}


def test_low_coverage(user):
    user.saves("e.csv", HEADER + "p,0,4019\np,0,3606\np,0,4513\n")
    user.saves("map.csv", "icd9cm,phecode\n401.9,401.1\n")
    user.saves("fuller.csv", "icd9cm,phecode\n401.9,401.1\n360.6,360\n")
    user.saves("ccs.csv", "icd9proc,ccs\n36.06,45\n45.13,70\n")
    diagnoses = "e.csv", "--vocabulary", "ICD9", "--map"
    user.advises("give a fuller --map, or use --unmapped keep", *user.count(*diagnoses, "map.csv"))
    assert user.counts("e.csv", "--vocabulary", "ICD9Proc", "--map", "ccs.csv") == {("CCS:45", "CCS:70"): 1}
    assert user.counts(*diagnoses, "fuller.csv") == {("PheCode:360", "PheCode:401.1"): 1}
    assert ("ICD9CM:3606", "ICD9CM:4513") in user.counts(*diagnoses, "map.csv", "--unmapped", "keep")


def test_diagnoses_that_lost_their_zeros(user):
    user.saves("map.csv", "icd9cm,phecode\n008.45,008.52\n250.00,250.2\n250,250\n")
    options = "e.csv", "--vocabulary", "ICD9", "--map", "map.csv"
    user.saves("e.csv", HEADER + "p,0,8.45\np,0,250\n")
    user.advises("which has another PheCode: export the codes again as text", *user.count(*options))
    user.saves("e.csv", HEADER + "p,0,008.45\np,0,250.00\n")
    assert user.counts(*options) == {("PheCode:008.52", "PheCode:250.2"): 1}


def test_one_item_under_two_codes(user):
    rows = [f"p{each},0,{code}\n" for each in range(50) for code in (["A", "A again", "B"] if each % 2 else ["B"])]
    user.saves("e.csv", HEADER + "".join(rows))
    user.advises("Give --map a table of `code,target` that takes its codes to one", *user.count("e.csv"))
    user.saves("one.csv", "code,target\nA again,A\n")
    assert user.counts("e.csv", "--map", "one.csv", "--unmapped", "keep") == {("A", "B"): 25}


def test_a_value_that_few_patients_share(user):
    user.saves("e.csv", HEADER + "".join(f"p{each},0,{code}\n" for each in range(12) for code in "AB"))
    options = "e.csv", "--patients", "p.csv", "--adjust", "site", "--min-patients", 6
    user.saves("p.csv", "patient,site\n" + "".join(f"p{each},{'aaaaaabbbccc'[each]}\n" for each in range(12)))
    assert "site of 6 patient" in user.advises("Group such values to keep them", *user.count(*options)).told
    user.saves("p.csv", "patient,site\n" + "".join(f"p{each},{'ab'[each // 6]}\n" for each in range(12)))
    assert "missing" not in user.runs(*user.count(*options)).told
    assert user.counts(*options) == {("A", "B"): 12}
