"""The level of one result, from each way of writing it."""

import csv
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kgbuild.events.labs.intervals import parse
from tests.events.reading import read


def levels(rows, columns, **options):
    frame = pd.DataFrame(rows, columns=columns.split()).assign(patient="p", day=0)
    found = read(frame if "code" in frame else frame.assign(code="Lab:x"), lab_values=True, **options)
    return [code.partition(":")[2].partition(":")[2] for code in found.in_order]


def check(cases, columns):
    found = levels([case[:-1] for case in cases], columns)
    assert [(*case[:-1], level) for case, level in zip(cases, found, strict=True)] == cases


def test_values_against_a_range_in_one_cell():
    cases = [
        *[("3.4", "3.5-5.0", "low"), ("3.5", "3.5-5.0", "normal"), ("5", "3.5 - 5.0", "normal")],
        *[("5.01", "3.5\u20135.0", "high"), ("5,2", "3,5 to 5,0", "high"), ("4 mmol/L", "(3.5-5 mmol/L)", "normal")],
        *[("199", "<200", "normal"), ("200", "<200", "high"), ("200", "≤200", "normal"), ("3", "< OR = 2", "high")],
        *[("60", ">60", "low"), ("60", ">=60", "normal"), (">60", ">60", "normal"), ("9", "up to 5", "high")],
        *[("-3", "-2-2", "low"), ("-1.5", "-2 - -1", "normal"), ("1e3", "0-500", "high"), (".5", "0-1", "normal")],
        *[("<5", "0-10", "normal"), ("<5", "5-10", "low"), ("<=5", "5-10", ""), ("<5", "0-3", ""), ("<1", "-2-2", "")],
        *[(">100", "0-100", "high"), (">100", "50-200", ""), ("6-10", "0-5", "high"), ("3-8", "0-5", "")],
        *[("4", "", ""), ("4", "0-0", ""), ("4", "5-3", ""), ("4", "5", ""), ("4", "10-May", ""), ("4", "NULL", "")],
        *[("", "3-5", ""), ("NaN", "3-5", ""), ("1:40", "3-5", ""), ("2+", "0-1", ""), ("1e999", "3-5", "")],
        *[("see note", "3-5", ""), ("Positive", "", ""), ("A", "", ""), ("Elevated", "", "high"), ("1.2.3", "0-1", "")],
        *[
            ("120/80", "3-5", ""),
            ("14MAR2019", "3-5", ""),
            ("(4)", "3-5", ""),
            ("10³", "3-5", ""),
            ("4/hpf", "0-3", "high"),
        ],
        *[("12\u00a0000", "4 000-11 000", "high"), ("\uff14", "3-5", "normal"), ("4 x10^9/L", "3-5 10*9/L", "normal")],
    ]
    check(cases, "value ref_range")


def test_bounds_in_two_cells():
    cases = [
        *[("2", "3", "", "low"), ("9", "3", "", "normal"), ("9", "", "5", "high"), ("-9", "", "5", "normal")],
        *[("5", "", "<5", "high"), ("60", ">60", "NULL", "low"), ("7", "<5", "", "high"), ("7", "3-5", "", "high")],
        *[("7", "60", "0", ""), ("0", "0", "0", ""), ("7", "", "", ""), ("7", "7", "7", "normal")],
        # A bound that cannot be read is not the absence of a limit.
        *[("900", "3", "see note", ""), ("1", "varies", "5", "")],
    ]
    check(cases, "value range_low range_high")


def test_flags_go_before_ranges():
    cases = [
        *[(flag, "", "", "high") for flag in ("H", "hh", "H*", "Critical High", "high (panic)", "AH", "4328749.0")],
        *[(flag, "", "", "low") for flag in ("L", "LL", "critically_low", "CL", "45881666")],
        *[(flag, "", "", "abnormal") for flag in ("A", "AA", "abnormal", "CRITICAL", "*", "CR")],
        *[(flag, "4", "", "") for flag in ("", "N/A", "NA", "delta", "0", "@")],
        *[
            ("N", "", "", "normal"),
            ("N", "9", "3-5", "normal"),
            ("L", "9", "3-5", "low"),
            ("delta", "9", "3-5", "high"),
        ],
        *[("abnormal", "2", "3-5", "low"), ("critical", "9", "3-5", "high"), ("abnormal", "4", "3-5", "abnormal")],
    ]
    check(cases, "flag value range")


def test_operators_and_text_beside_the_number():
    cases = [("5", "<", "", "low"), ("5", "LE", "", ""), ("9", "4172704", "", "high"), ("5", "EQ", "", "normal")]
    cases += [("5", "", "<5", "low"), ("", "", "10", "high"), ("6", "", "10", "normal"), ("6", "NE", "", "")]
    check([(*case[:3], "5-9", case[3]) for case in cases], "value_num operator value_text range")


@pytest.mark.parametrize(
    ("other", "level"), [("2.5", "high"), ("2,5", "normal"), ("2", ""), ("1,234,567.5", "high"), ("a, b. c", "")]
)
def test_the_other_numbers_tell_what_a_comma_is(other, level):
    assert levels([("1,200", "1-9"), (other, "")], "value range")[0] == level


def test_dots_mark_thousands_only_beside_decimal_commas():
    assert levels([("1.200", "1-9"), ("2,5", "1-9")], "value range") == ["high", "normal"]
    assert levels([(1.025, "1,005-1,03")], "value range") == ["normal"]


def test_a_blank_flag_is_normal_only_for_a_test_that_is_flagged_when_abnormal():
    rows = [("Lab:a", "9", "H"), ("Lab:a", "4", ""), ("Lab:a", "", ""), ("Lab:never", "4", "")]
    rows += [("Lab:n", "9", "H"), ("Lab:n", "4", "N"), ("Lab:n", "4", "")]
    assert levels(rows, "code value flag") == ["high", "normal", "", "", "high", "normal", ""]


def test_yes_and_no_count_only_under_a_name_that_asks():
    assert levels(["Y", "N", "1", "0"], "is_abnormal") == ["abnormal", "normal"] * 2
    assert levels([("Y", "9", "3-5"), ("N", "9", "3-5")], "flag value range") == ["high", "high"]


def test_single_precision_values_lie_on_the_bound_and_may_be_large(tmp_path):
    values = np.array([5.1, 3.3, 2e7, np.inf, np.nan], np.float32)
    for stored in (values, values.astype(np.float64)):
        frame = pd.DataFrame({"patient": "p", "day": 0, "loinc": "1-8", "value": stored, "low": 3.3, "high": 5.1})
        frame.to_parquet(tmp_path / "labs.parquet")
        for source in (frame, tmp_path / "labs.parquet"):
            found = read(source, lab_values=True).in_order
            assert found == [f"LOINC:1-8{level}" for level in (":normal", ":normal", ":high", "", "")]


def test_a_result_may_run_over_lines(tmp_path):
    with (tmp_path / "labs.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["patient", "day", "lab_code", "result"], ["p", 0, "x", "clotted\nsend again"]])
    assert read(tmp_path / "labs.csv", lab_values=True).codes == ["Lab:x"]


_NUMBERS = st.integers(-300, 300).map(lambda hundredths: Decimal(hundredths).scaleb(-2))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.tuples(_NUMBERS, _NUMBERS, _NUMBERS), min_size=1, max_size=30), st.sampled_from(".,"))
def test_levels_agree_with_exact_arithmetic(rows, mark):
    def exact(value, low, high):
        if low >= high:
            return ""
        return "low" if value < low else "high" if value > high else "normal"

    written = [(str(value).replace(".", mark), f"{low}-{high}".replace(".", mark)) for value, low, high in rows]
    assert levels(written, "value range") == [exact(*row) for row in rows]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.text("0123456789.,-+<>=eE x", max_size=8), max_size=40), st.sampled_from([".", ",", ""]))
def test_any_text_gives_both_ends_or_neither(texts, mark):
    found = parse(pa.array(texts, pa.large_string()), mark)
    assert (np.isnan(found.least) == np.isnan(found.most)).all()
