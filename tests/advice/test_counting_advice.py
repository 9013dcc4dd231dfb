"""What the messages of `count` say to do, done."""

import shutil
from pathlib import Path

import pytest

import kgbuild
from kgbuild.counting import limits
from kgbuild.settings import machine_settings
from tests.advice.cohorts import as_csv, counted, visits
from tests.advice.user import advice

TWO_PAIRS = visits(ab=3, bc=2)
BOTH = {"ab": 3, "bc": 2}
FAR = visits(apart=40, ab=3, bc=2)
ONE_PATIENT = [("unknown", day, "a") for day in range(9)]


def case(message, rows, options, *cures, **lowered_limits):
    """A cure is the rows, the options and the counts that they must give."""
    return pytest.param(message, rows, options, cures, lowered_limits, id=message.pattern.replace("\\", ""))


@pytest.mark.parametrize(
    ("message", "rows", "options", "cures", "lowered_limits"),
    [
        case(
            advice("Lower those settings, or give more records"),
            TWO_PAIRS,
            "--min-patients 4",
            (TWO_PAIRS, "--min-patients 2", BOTH),
            (visits(ab=4, bc=4), "--min-patients 4", {"ab": 4, "bc": 4}),
        ),
        case(advice("--min-patients ... and --min-count"), TWO_PAIRS, "--min-count 4", (TWO_PAIRS, "", BOTH)),
        case(
            advice("Raise those settings, or roll the codes up"),
            TWO_PAIRS,
            "",
            (TWO_PAIRS, "--min-patients 3", {"ab": 3}),
            (TWO_PAIRS, "--min-count 3", {"ab": 3}),
            (visits(ab=3, ba=2), "", {"ab": 5}),
            MAX_CODES=2,
        ),
        case(
            advice("the code column does not hold values, free text or row numbers"),
            [(patient, day, f"row{number}") for number, (patient, day, _) in enumerate(TWO_PAIRS)],
            "",
            (TWO_PAIRS, "", BOTH),
            MAX_CODES_READ=5,
        ),
        case(
            advice("remove any identifier that stands for unknown or test patients"),
            TWO_PAIRS + ONE_PATIENT,
            "",
            (TWO_PAIRS, "", BOTH),
            MAX_PATIENT_EVENTS=5,
        ),
        case(
            advice("Check the patient and date columns, or change --window"),
            FAR,
            "",
            (TWO_PAIRS, "", BOTH),
            (FAR, "--window 40", BOTH),
        ),
        case(
            advice("Give more records, a wider --window or broader codes"),
            TWO_PAIRS + visits("far", apart=40, ab=2),
            "--min-cell 4",
            (visits(ab=4, bc=2), "--min-cell 4", {"ab": 4}),
            (TWO_PAIRS + visits("far", apart=40, ab=2), "--min-cell 4 --window 40", {"ab": 5}),
            (visits(ab=3, ba=2), "--min-cell 4", {"ab": 5}),
        ),
        case(
            advice("writes no folds. Leave out --folds"),
            TWO_PAIRS,
            "--min-cell 3 --folds 2",
            (TWO_PAIRS, "--min-cell 3", {"ab": 3}),
        ),
        case(
            advice("it creates false edges: use --window-unit days"),
            visits(abc=2),
            "--window-unit events --window 1",
            (visits(abc=2), "--window-unit days --window 1", {"ab": 2, "ac": 2, "bc": 2}),
        ),
        case(advice("--memory allows"), TWO_PAIRS, "--memory 50MB", (TWO_PAIRS, "--memory 700MB", BOTH)),
    ],
)
def test_each_cure_gives_the_right_counts(user, monkeypatch, message, rows, options, cures, lowered_limits):
    def count(rows, options):
        events = user.saves("e.csv", as_csv(rows))
        return user.tries("count", events, "--out", "counts", "--min-patients", 1, *options.split())

    for name, limit in lowered_limits.items():
        monkeypatch.setattr(limits, name, limit)
    assert message.search(count(rows, options).told)
    for rows, options, right in cures:
        outcome = count(rows, options)
        assert not outcome.failed, outcome.told
        assert not message.search(outcome.told)
        assert counted("counts") == right


def test_sums_past_64_bits(user, monkeypatch):
    user.saves("few.csv", as_csv(TWO_PAIRS))
    user.saves("e.csv", as_csv(TWO_PAIRS + visits("far", apart=20, ab=1)))
    user.counts("few.csv")
    monkeypatch.setattr(limits, "MAX_SUM", kgbuild.Counts("counts").manifest["damped_pairs"])
    user.advises("Use a narrower --window, or fewer patients", *user.count("e.csv"))
    assert user.counts("e.csv", "--window", 7) == user.counts("few.csv") == {("a", "b"): 3, ("b", "c"): 2}


def test_rows_that_are_encounters(user):
    user.saves("wide.csv", "item1,item2\na,b\na,b\n")
    wide = "wide.csv", "--code-column", "item*", "--encounter", "row"
    user.advises("have no order. Leave out --window-unit events", *user.count(*wide, "--window-unit", "events"))
    assert user.counts(*wide) == {("a", "b"): 2}

    user.saves("long.csv", "patient,code\np,a\np,b\n")
    user.advises("rows go together, give --encounter patient", *user.count("long.csv", "--encounter", "row"))
    assert user.counts("long.csv", "--encounter", "patient") == {("a", "b"): 1}


def test_a_machine_that_is_short_of_memory_or_disk(user, monkeypatch):
    user.saves("e.csv", as_csv(TWO_PAIRS))
    with monkeypatch.context() as busy:
        busy.setattr(machine_settings, "free_memory", lambda: 10**8)
        user.advises("Close other programs, or use a larger machine", *user.count("e.csv"))
    user.counts("e.csv")
    assert counted("counts") == BOTH

    Path("larger").mkdir()
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(
        shutil, "disk_usage", lambda at: usage if "larger" in Path(at).parts else usage._replace(free=0)
    )
    user.advises("Make room, or give --out a place on a larger disk", *user.count("e.csv"))
    user.runs(*user.count("e.csv", "--out", "larger/counts"))
    assert counted("larger/counts") == BOTH


@pytest.fixture
def people(user):
    """Forty women, of whom one is much older, and the options that adjust for that."""
    rows = visits(ab=40)
    user.saves("e.csv", as_csv(rows))
    user.saves("young.csv", as_csv(rows[2:]))
    who = [(patient, "F", 30 if number else 90) for number, (patient, *_) in enumerate(rows[::2])]
    return "--patients", user.saves("who.csv", as_csv(who, "patient,sex,age"))


def test_small_folds_and_strata_before_sharing(user, people):
    user.advises("Before sharing the folder, count again with fewer --folds", *user.count("e.csv", "--folds", 20))
    assert "Before sharing" not in user.runs(*user.count("e.csv", "--folds", 2)).told
    assert kgbuild.Counts("counts").manifest["smallest_fold"] >= 10

    user.advises("fewer columns in --adjust, or without those patients", *user.count("e.csv", *people))
    for cure, smallest in ((["e.csv", "--adjust", "sex"], 40), (["young.csv"], 39)):
        assert "Before sharing" not in user.runs(*user.count(*cure, *people)).told
        assert kgbuild.Counts("counts").manifest["strata"]["smallest"] == smallest


def test_what_hiding_small_cells_rules_out(user, people):
    hide = "--min-cell", 11
    user.advises("Leave out either it, or --patients and --adjust", *user.count("e.csv", *people, *hide))
    user.advises("With --min-cell there are no folds", *user.count("e.csv", *hide))
    hidden = kgbuild.Counts("counts").manifest
    assert (counted("counts"), hidden["settings"]["min_cell"], hidden["folds_used"]) == ({"ab": 40}, 11, 1)
    user.runs(*user.count("e.csv", *people, "--folds", 2))
    shown = kgbuild.Counts("counts").manifest
    assert (counted("counts"), shown["strata"]["columns"], shown["folds_used"]) == ({"ab": 40}, ["sex", "age"], 2)
