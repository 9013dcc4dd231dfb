"""The level of each result in a batch, and the grounds for it."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kgbuild.events.labs.flags import Level, Levels, flag_levels, word_levels
from kgbuild.events.labs.intervals import INFINITY, Intervals, Mask, read_intervals, reference_ranges, with_operators
from kgbuild.events.labs.result_columns import ResultColumns
from kgbuild.tables import MISSING, Column


class Grounds(IntEnum):
    """What gave a result its level or, from `NO_RESULT` on, why it has none."""

    FLAG = 0
    RANGE = 1
    OWN_RANGE = 2
    NOT_FLAGGED = 3
    NO_RESULT = 4
    NOT_A_NUMBER = 5
    AMBIGUOUS_COMMA = 6
    NO_RANGE = 7
    UNUSABLE_RANGE = 8
    ACROSS_A_BOUND = 9


class Classed(NamedTuple):
    """`compared` marks the rows that both a flag and a range could class, and `disputed` those where they differ."""

    level: Levels
    grounds: Levels
    compared: Mask
    disputed: Mask
    unknown_flag: Mask


def class_results(
    columns: Mapping[str, Column],
    rows: int,
    layout: ResultColumns,
    flag_name: str,
    own_ranges: Intervals,
    blank_is_normal: Callable[[], Mask],
) -> Classed:
    """The user's range goes first. Then comes the flag, since the lab knew the patient, and then the row's range."""
    read = read_intervals({role: each for role, each in columns.items() if role not in ("flag", "operator", "unit")})
    value, ranges = _values(read, columns, rows), reference_ranges(read, columns, rows)
    is_zero = (ranges.least == 0) & (ranges.most == 0) & (not layout.zero_range_is_real)
    unusable = is_zero | (ranges.least > ranges.most)
    has_range = ranges.known & ~unusable & ~own_ranges.known
    reference = own_ranges.replaced(has_range, ranges)
    by_range = _against(value, reference)
    if len({"low", "high"} & columns.keys()) == 1:
        # The other bound's column was not exported, or not found, so it is unknown and not absent.
        is_open = has_range & (np.isinf(ranges.least) if "high" in columns else np.isinf(ranges.most))
        by_range[is_open & (by_range == Level.NORMAL)] = Level.NONE
    by_own_range = (by_range != Level.NONE) & ~has_range

    flag = flag_levels(columns["flag"], flag_name) if "flag" in columns else np.zeros(rows, np.int8)
    unknown_flag = flag == Level.UNKNOWN_FLAG
    flag[unknown_flag] = Level.NONE
    results = [columns[role] for role in ("value", "text") if role in columns]
    is_blank = ~unknown_flag
    for column in results:
        flag = np.where(flag == Level.NONE, word_levels(column), flag)
        is_blank &= column.matches(MISSING)
    gives_direction = (flag == Level.ABNORMAL) & ((by_range == Level.LOW) | (by_range == Level.HIGH))
    by_flag = (flag != Level.NONE) & ~gives_direction & ~by_own_range
    level = np.where(by_flag, flag, by_range)
    omitted = (level == Level.NONE) & ~unknown_flag & (value.known | (not results)) & layout.blank_flag_may_be_normal
    if omitted.any():
        omitted &= blank_is_normal()
        level[omitted] = Level.NORMAL

    first_that_holds = {
        Grounds.FLAG: by_flag,
        Grounds.RANGE: (by_range != Level.NONE) & has_range,
        Grounds.OWN_RANGE: by_own_range,
        Grounds.NOT_FLAGGED: omitted,
        Grounds.NO_RESULT: is_blank,
        Grounds.AMBIGUOUS_COMMA: value.ambiguous | ranges.ambiguous,
        Grounds.NOT_A_NUMBER: ~value.known,
        Grounds.ACROSS_A_BOUND: reference.known,
        Grounds.UNUSABLE_RANGE: unusable,
    }
    grounds = np.select(
        list(first_that_holds.values()), list(map(np.int8, first_that_holds)), np.int8(Grounds.NO_RANGE)
    )
    compared = (flag != Level.NONE) & (by_range != Level.NONE) & has_range
    return Classed(level, grounds, compared, compared & (level != by_range), unknown_flag)


def _values(read: Mapping[str, Intervals], columns: Mapping[str, Column], rows: int) -> Intervals:
    """A source that writes 5 for `<5` often has the sign only in the text."""
    value = read.get("value") or Intervals.none(rows)
    if text := read.get("text"):
        is_censored = np.isinf(text.least) | np.isinf(text.most)
        value = value.replaced((~value.known & (text.known | text.ambiguous)) | is_censored, text)
    if "operator" in columns:
        value = with_operators(value, columns["operator"])
    return value.replaced(value.least > value.most, Intervals.none(1))


def _against(value: Intervals, reference: Intervals) -> Levels:
    """A result such as `<5` has a level only if every number that it allows has the same."""
    # What has a range from 0 cannot be negative.
    not_low = (value.least >= reference.least) | ((value.least == -INFINITY) & (reference.least == 0))
    return np.select(
        [value.most < reference.least, value.least > reference.most, not_low & (value.most <= reference.most)],
        [np.int8(Level.LOW), np.int8(Level.HIGH), np.int8(Level.NORMAL)],
        np.int8(Level.NONE),
    )
