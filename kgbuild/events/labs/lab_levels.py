"""Giving the rows of lab tests the code sets of their levels."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.codes import LAB_LEVELS, domain_of, split_level
from kgbuild.errors import InputError
from kgbuild.events.event_table import CodeColumns, EventTable
from kgbuild.events.labs.classing import Grounds, class_results
from kgbuild.events.labs.flags import Level, flag_levels
from kgbuild.events.labs.intervals import Intervals, Mask
from kgbuild.events.labs.range_table import RangeTable
from kgbuild.events.labs.result_columns import ResultColumns, named_columns
from kgbuild.events.labs.tally import Tally
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.source_codes import CodedColumn, SourceCodes, distinct_rows
from kgbuild.privacy.gate import typed_name
from kgbuild.settings import ReadSettings
from kgbuild.tables import Column, Table
from kgbuild.tables.table import RESULT

_SUFFIXES = ("", *(f":{level}" for level in LAB_LEVELS))


class LabLevels:
    """A test stays one source code, whatever its results, so that its coverage and its name are as without levels."""

    def __init__(self, settings: ReadSettings, tables: Sequence[EventTable], source_codes: SourceCodes) -> None:
        self._sources = [(each.table, codes) for each in tables for codes in each.codes if codes.results]
        _check_named_columns(settings, [table for table, _ in self._sources])
        self._source_codes = source_codes
        source_codes.widen_siblings = at_every_level
        self.ranges = None if settings.lab_ranges is None else RangeTable(Path(settings.lab_ranges))
        self.tally = Tally(has_own_ranges=self.ranges is not None)

    def code_sets(
        self, source: CodeColumns, coded: CodedColumn, columns: Mapping[str, Column], wanted: Mask, table: Table
    ) -> NDArray[np.int32]:
        """For each row, in the place of `coded.code_set`."""
        mapped = self._source_codes.mapped(coded)
        domains = [_domain(each) for each in mapped]

        def rows_in(*chosen: str) -> Mask:
            return np.array([domain in chosen for domain in domains])[coded.index] & wanted

        is_lab = rows_in("Lab")
        if (layout := source.results) is None:
            self.tally.grounds[Grounds.NO_RESULT] += np.count_nonzero(is_lab)
            return coded.code_set
        if not len(rows := np.flatnonzero(rows_in("Lab", "Other"))):
            return coded.code_set
        results = {role: _rows_of(column, rows) for role, column in layout.of(columns).items()}
        code, index, is_lab = _rows_of(columns[source.roles[0]], rows), coded.index[rows], is_lab[rows]
        own, note_use = self._own_ranges(layout, code, index, mapped, results.get("unit"))
        flag_name = table.names.get(f"{RESULT}flag", "")
        classed = class_results(results, len(rows), layout, flag_name, own, lambda: self._blank_is_normal(code))
        # A row of the user's table says that its code is a test.
        takes_level = is_lab | own.known | (layout.any_code and ~code.matches(layout.not_tests))
        self.tally.add(classed, is_lab | (takes_level & (classed.grounds != Grounds.NO_RESULT)))
        note_use(classed.grounds == Grounds.OWN_RANGE)

        leveled = np.flatnonzero(takes_level & (classed.level != Level.NONE))
        keys = index[leveled].astype(np.int64) * len(_SUFFIXES) + classed.level[leveled]
        sizes = np.bincount(keys)
        numbers = np.zeros(len(sizes), np.int32)
        for key in np.flatnonzero(sizes).tolist():
            test, suffix = mapped[key // len(_SUFFIXES)], _SUFFIXES[key % len(_SUFFIXES)]
            codes = tuple(sorted(each + suffix for each in test.codes))
            numbers[key] = self._source_codes.number(test._replace(codes=codes))
            self.tally.add_codes(test.codes, codes, int(sizes[key]))
        code_set = coded.code_set.copy()
        code_set[rows[leveled]] = numbers[keys]
        return code_set

    def _own_ranges(
        self,
        layout: ResultColumns,
        code: Column,
        index: NDArray[np.int32],
        mapped: list[MappedCode],
        unit: Column | None,
    ) -> tuple[Intervals, Callable[[Mask], None]]:
        """Each row's range in --lab-ranges, and a function to be told which rows it classed."""
        if (table := self.ranges) is None:
            return Intervals.none(len(index)), lambda _: None
        tests = Column(pa.array(np.arange(len(mapped))), index)
        values, kind = distinct_rows([tests, code, unit or Column(pa.array([""]), np.zeros_like(index))])
        found = []
        for test, text, stated in zip(*(each.to_pylist() for each in values), strict=True):
            codes = mapped[test].codes
            spellings = (text, mapped[test].source, *codes, *(each.removeprefix("LOINC:") for each in codes))
            in_unit = stated or (layout.unit_in_code(text) if layout.unit_in_code else "")
            found.append((table.row_for(spellings, in_unit), in_unit))

        def note_use(classed: Mask) -> None:
            for each in np.flatnonzero(np.bincount(kind[classed])).tolist():
                table.note_use(*found[each])

        return table.ranges([row for row, _ in found]).take(kind), note_use

    def _blank_is_normal(self, code: Column) -> Mask:
        return code.rows_with(pc.is_in(code.values, self._flagged_only_if_abnormal).to_numpy(zero_copy_only=False))

    @cached_property
    def _flagged_only_if_abnormal(self) -> pa.Array:
        """A test that the lab has no range for is never flagged either. This goes through the flags of all files."""
        normal: set[str] = set()
        abnormal: set[str] = set()
        for table, source in self._sources:
            if source.results and source.results.blank_flag_may_be_normal:
                for batch in table.batches(source.roles[0], role := f"{RESULT}flag"):
                    code, level = batch[source.roles[0]], flag_levels(batch[role], table.names[role])
                    for codes, levels in (
                        (normal, [Level.NORMAL]),
                        (abnormal, [Level.LOW, Level.HIGH, Level.ABNORMAL]),
                    ):
                        codes.update(code.values.take(np.unique(code.index[np.isin(level, levels)])).to_pylist())
        return pa.array(sorted(abnormal - normal), pa.large_string())


def at_every_level(codes: tuple[str, ...]) -> tuple[str, ...]:
    """Codes that one source code gives together are siblings whatever their results."""
    tests = {split_level(code)[0] for code in codes}
    leveled = {test + suffix for test in tests if domain_of(test) in ("Lab", "Other") for suffix in _SUFFIXES}
    return tuple(sorted(tests | leveled))


def _domain(coded: MappedCode) -> str:
    """Empty unless its codes are of one domain, and have no level yet."""
    domains = {"" if split_level(code)[1] else domain_of(code) for code in coded.codes}
    return domains.pop() if len(domains) == 1 else ""


def _rows_of(column: Column, rows: NDArray[np.intp]) -> Column:
    return column if len(rows) == len(column.index) else Column(column.values, column.index[rows]).compacted()


def _check_named_columns(settings: ReadSettings, tables: Sequence[Table]) -> None:
    for name in (name for names in named_columns(settings).values() for name in names):
        if not any(name in table.header for table in tables):
            listing = tables[0].listing() if len(tables) == 1 else ""
            raise InputError(f"No table of labs has a column `{typed_name(name)}`. {listing}Correct --lab-column.")
