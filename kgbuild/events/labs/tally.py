"""How many results were classed and how, and what a user should know of the rest. No value is ever shown."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kgbuild.codes import LAB_LEVELS
from kgbuild.events.labs.classing import Classed, Grounds
from kgbuild.events.labs.flags import Level
from kgbuild.events.labs.intervals import Mask
from kgbuild.events.rollup.mapped_code import MappedCode

_CLASSED_BY = {
    Grounds.FLAG: "by their flag",
    Grounds.RANGE: "by their reference range",
    Grounds.OWN_RANGE: "by your table of ranges",
    Grounds.NOT_FLAGGED: "as normal for having no flag",
}
_NOT_CLASSED = {
    Grounds.NO_RESULT: "with no result",
    Grounds.NOT_A_NUMBER: "that are no number",
    Grounds.AMBIGUOUS_COMMA: "with an ambiguous comma",
    Grounds.NO_RANGE: "with no range",
    Grounds.UNUSABLE_RANGE: "whose range is reversed or 0 to 0",
    Grounds.ACROSS_A_BOUND: "that could be on either side of a bound",
}
_MANY = 0.2
_OFTEN_DISPUTED = 0.05


class Tally:
    """Of the rows of labs that became events."""

    def __init__(self, *, has_own_ranges: bool) -> None:
        self.grounds, self._levels = np.zeros(len(Grounds), np.int64), np.zeros(len(Level), np.int64)
        self._has_own_ranges = has_own_ranges
        self._compared = self._disputed = self._unknown_flags = self._of_other_codes = self._other_numbers = 0
        self._classed_rows: Counter[str] = Counter()
        self._leveled: set[str] = set()

    def add(self, classed: Classed, counted: Mask) -> None:
        self.grounds += np.bincount(classed.grounds[counted], minlength=len(Grounds))
        self._levels += np.bincount(classed.level[counted], minlength=len(Level))
        self._compared += int(np.count_nonzero(classed.compared & counted))
        self._disputed += int(np.count_nonzero(classed.disputed & counted))
        self._unknown_flags += int(np.count_nonzero(classed.unknown_flag & counted & (classed.level == Level.NONE)))
        self._of_other_codes += int(np.count_nonzero(~counted & (classed.level != Level.NONE)))
        self._other_numbers += int(np.count_nonzero(~counted & (classed.grounds == Grounds.NO_RANGE)))

    def add_codes(self, tests: tuple[str, ...], leveled: tuple[str, ...], rows: int) -> None:
        self._classed_rows.update(dict.fromkeys(tests, rows))
        self._leveled.update(leveled)

    def codes_in_use(self, rows: Mapping[MappedCode, int]) -> list[str]:
        """A test remains a code itself only if some of its rows have no level."""
        of_code: Counter[str] = Counter()
        for coded, number in rows.items():
            of_code.update(dict.fromkeys(coded.codes, number))
        return sorted(self._leveled.union(of_code - self._classed_rows))

    def for_a_manifest(self) -> dict[str, Any]:
        return {
            "rows": int(self.grounds.sum()),
            "levels": {name: int(self._levels[Level[name.upper()]]) for name in LAB_LEVELS},
            "classed_by": {each.name.lower(): int(self.grounds[each]) for each in _CLASSED_BY},
            "not_classed": {each.name.lower(): int(self.grounds[each]) for each in _NOT_CLASSED},
            "flag_against_range": self._disputed,
        }

    def notes(self) -> Iterator[str]:
        if classed := self._classed:
            levels = ", ".join(f"{rows:,} {name}" for name, rows in self.for_a_manifest()["levels"].items() if rows)
            disputed = f" For {self._disputed:,}, the flag overruled the range." * bool(self._disputed)
            yield f"Lab results: classed {classed:,} of {self.grounds.sum():,}: {levels}."
            yield f"Classed {self._listed(_CLASSED_BY)}.{disputed}"
        if rest := self._listed(_NOT_CLASSED):
            yield f"Lab results left as the plain test: {rest}."

    def warnings(self) -> Iterator[str]:
        rows, no_range = self.grounds.sum(), self.grounds[[Grounds.NO_RANGE, Grounds.UNUSABLE_RANGE]].sum()
        # Beside labs, a number with no range is more likely a dose.
        if others := self._of_other_codes + (0 if rows else self._other_numbers):
            yield (
                f"{others:,} row(s) have a result, but their codes are not known to be labs, so they got "
                "no level. If they are, give --vocabulary Lab or LOINC, or write the codes as `Lab:name`."
            )
        elif not self._classed and not no_range:
            yield (
                "No lab result could be classed, so the tests stay as they are. If the records have results, name "
                "their columns, as in --lab-column value=NAME."
            )
        if no_range > _MANY * rows:
            yield (
                f"{no_range:,} of {rows:,} lab results have no flag and no usable reference range, and kgbuild has no "
                "ranges of its own. Give --lab-ranges a table of `code,low,high` that lists their tests."
            )
        if self._has_own_ranges and no_range and not self.grounds[Grounds.OWN_RANGE]:
            yield "Your table of ranges classed no result. Write its codes and units as the records do."
        if self._disputed > _OFTEN_DISPUTED * self._compared:
            yield (
                f"The flag and the range disagree for {self._disputed:,} of {self._compared:,} lab results that have "
                "both, and the flag was believed. Check that the ranges are in the units of the values."
            )
        if commas := self.grounds[Grounds.AMBIGUOUS_COMMA]:
            yield (
                f"{commas:,} lab result(s) got no level, since a comma as in 1,234 could mark thousands or decimals. "
                "Export the numbers with a decimal point, and no mark for thousands."
            )
        if self._unknown_flags > _MANY * rows:
            yield (
                f"{self._unknown_flags:,} lab results got no level, and have a flag that kgbuild does not know. "
                "Write the flags as L, N, H or A."
            )

    @property
    def _classed(self) -> int:
        return int(self.grounds[list(_CLASSED_BY)].sum())

    def _listed(self, wording: Mapping[Grounds, str]) -> str:
        return ", ".join(f"{self.grounds[each]:,} {words}" for each, words in wording.items() if self.grounds[each])
