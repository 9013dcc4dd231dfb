"""--lab-ranges: the user's own reference ranges, for results that come without one. kgbuild has none of its own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from kgbuild.codes import normalise_code
from kgbuild.errors import InputError
from kgbuild.events.labs.intervals import Intervals, read_intervals, reference_ranges
from kgbuild.events.labs.usual_columns import USUAL_NAMES
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables import open_table

_CODE = {"code": ("code", "loinc", "loinc_code", "loinc_num", "lab_code", "lab_id", "itemid")}
_BOUNDS = ("low", "high", "range")
_NO_ROW = -1


class RangeTable:
    """A row holds for a test's results in its `unit` or, if it has none, in any other."""

    def __init__(self, path: Path) -> None:
        optional = {role: USUAL_NAMES[role] for role in (*_BOUNDS, "unit")}
        self.table = table = open_table(InputPath.typed(path), _CODE, hints=optional)
        table.include(optional)
        columns = table.read()
        codes = list(map(normalise_code, columns["code"].texts()))
        bounds = {role: columns[role] for role in _BOUNDS if role in columns}
        if not bounds or not any(codes):
            raise InputError(f"{table.path} has no ranges. Give it rows under the columns `code`, `low` and `high`.")
        read = read_intervals(bounds)
        ranges = reference_ranges(read, bounds, len(codes))
        faulty = ~(ranges.least <= ranges.most)
        units = columns["unit"].texts() if "unit" in columns else [""] * len(codes)
        self._rows: dict[tuple[str, str], int] = {}
        for row in filter(codes.__getitem__, range(len(codes))):
            if faulty[row]:
                raise InputError(
                    f"{table.place(row)}: cannot read the range. Write the lower bound first, as plain numbers such "
                    "as 3.5 and 1200, and leave a side blank if it has no limit."
                )
            first = self._rows.setdefault((codes[row], _plain(units[row])), row)
            if (ranges.least[first], ranges.most[first]) != (ranges.least[row], ranges.most[row]):
                raise InputError(
                    f"{table.place(row)} gives another range for the test of {table.place(first)}. Keep one for "
                    "each test and `unit`: ranges by sex or age are not supported."
                )
        self._ranges = ranges
        self._units_met: defaultdict[int, set[str]] = defaultdict(set)
        self._any_unit = {row for (_, unit), row in self._rows.items() if not unit}

    def row_for(self, spellings: Iterable[str], unit: str) -> int:
        """Of the first of a test's spellings that the table has."""
        unit = _plain(unit)
        keys = ((code, each) for code in map(normalise_code, spellings) for each in (unit, ""))
        return next((self._rows[key] for key in keys if key in self._rows), _NO_ROW)

    def ranges(self, rows: Sequence[int]) -> Intervals:
        chosen = np.array(rows, np.intp)
        return self._ranges.take(chosen).replaced(chosen == _NO_ROW, Intervals.none(1))

    def note_use(self, row: int, unit: str) -> None:
        if row in self._any_unit and (unit := _plain(unit)) and len(self._units_met[row]) < 2:
            self._units_met[row].add(unit)

    def warnings(self) -> Iterator[str]:
        if mixed := sorted(row for row, units in self._units_met.items() if len(units) > 1):
            line = self.table.place(mixed[0]).removeprefix(str(self.table.path))
            yield (
                f"{len(mixed):,} range(s), such as that of {self.table.path.name}{line}, classed results in several "
                "units. If those are different scales, add a `unit` column, and a row for each."
            )


def _plain(unit: str) -> str:
    plain = "".join(unit.casefold().split()).replace("\u03bc", "u")
    return "" if plain in ("unk", "null", "na", "n/a", "none", "nan", "\\n") else plain
