"""Watching the batches of events go by, and making their profile."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from kgbuild.codes import DOMAINS, domain_of, split_level
from kgbuild.events.dates import SHORT_YEARS
from kgbuild.events.event_table import EventTable
from kgbuild.events.profile.columns import column_uses
from kgbuild.events.profile.crowded_days import crowded_days, patients_by_day
from kgbuild.events.profile.distinct_patients import DistinctPatients
from kgbuild.events.profile.extents import Extent, by_domain
from kgbuild.events.profile.input_files import FileRead, InputTable, input_tables, layout_of
from kgbuild.events.profile.overlap import disjoint_in_time
from kgbuild.events.profile.profile import Profile
from kgbuild.events.profile.redundant_codes import redundant_code_sets
from kgbuild.events.profile.row_sample import RowSample, SampledRows
from kgbuild.events.stream import EventBatch
from kgbuild.privacy.gate import Gate
from kgbuild.tables import Table

_FILES_WITH_OWN_PATIENTS = 12
_GROUPS_LISTED, _CODES_LISTED = 5, 4
_DISJOINT_CURE = (
    "Export the dates again as YYYY-MM-DD, from the original tables. If they are right, give --allow-disjoint."
)


class Profiler:
    """Totals are of all rows. Findings come from a sample of the patients, once the rows are over a million."""

    def __init__(self, code_sets: Sequence[tuple[str, ...]], gate: Gate, patients: DistinctPatients) -> None:
        self._code_sets, self._gate, self._patients = code_sets, gate, patients
        self._files: list[FileRead] = []
        self._file, self._sample = Extent(), RowSample()
        self._domains: defaultdict[str, Extent] = defaultdict(Extent)
        self._layouts: defaultdict[object, Extent] = defaultdict(Extent)
        self._files_of_layout: Counter[object] = Counter()
        self._domain_of_set = np.empty(0, np.uint8)

    def add(self, batch: EventBatch) -> None:
        if new := self._code_sets[len(self._domain_of_set) :]:
            domains = np.array([DOMAINS.index(domain_of(codes[0])) for codes in new], np.uint8)
            self._domain_of_set = np.append(self._domain_of_set, domains)
        for domain, rows, first, last, patients in by_domain(batch, self._domain_of_set):
            for extent in (self._domains[domain], self._file):
                extent.add(rows, first, last, patients)
        self._sample.add(batch, len(self._files))

    def finish_file(self, source: EventTable, checksum: str, rows: Counter[str]) -> None:
        extent, layout, patients = self._file, layout_of(source), self._file.patients.number()
        self._layouts[layout].include(extent)
        self._patients.add(extent.patients.smallest())
        self._files_of_layout[layout] += 1
        # So many parts are summed up, and their patients would take memory.
        kept = extent if self._files_of_layout[layout] <= _FILES_WITH_OWN_PATIENTS else Extent()
        self._files.append(FileRead(source, checksum, rows, kept, patients))
        self._file = Extent()

    @cached_property
    def tables(self) -> list[InputTable]:
        """Once every file is finished."""
        return input_tables(self._files, self._layouts, self._gate)

    def profile(
        self, calendar: str, coverage: dict[str, dict[str, Any]], codes: Sequence[str], warnings: list[str]
    ) -> Profile:
        """`calendar` is `dates`, `day offsets` or `no dates`."""
        days, patients = patients_by_day(self._rows.patient, self._rows.day)
        sharing = dict(zip(days.tolist(), (patients * self._rows.weight).tolist(), strict=True))

        def entry(extent: Extent) -> dict[str, Any]:
            ends = {"first": extent.first, "last": extent.last}
            dated = extent.rows and calendar != "no dates"
            shown = {end: self._day(day, sharing, calendar) if dated else None for end, day in ends.items()}
            return {"used": extent.rows, "patients": extent.patients.number(), **shown}

        tables = [
            {"name": each.name, "files": len(each.files), "rows": each.rows_read}
            | entry(each.extent)
            | {"columns": column_uses(each.files[0].source)}
            for each in self.tables
        ]
        sizes = Counter(map(domain_of, codes))
        domains = [{"name": name, "codes": sizes[name]} | entry(self._domains[name]) for name in DOMAINS if sizes[name]]
        return Profile(self._patients.number(), tables, domains, coverage, warnings=warnings)

    def check_times(self, profile: Profile, calendar: str, window: int, lookups: Sequence[Table], allow: bool) -> None:
        """Add the findings about days. With `allow`, files that are disjoint in time are only a warning."""
        if calendar == "no dates":
            return
        table_of_file = np.zeros(len(self._files), np.int32)
        for number, table in enumerate(self.tables):
            table_of_file[table.numbers] = number
        names, offsets = [table.name for table in self.tables], calendar == "day offsets"
        if crowded := crowded_days(self._rows, table_of_file, names, self._gate, offsets=offsets):
            message, is_grave = crowded
            (profile.warnings if is_grave else profile.notes).append(message)
        of_files = [names[table] for table in table_of_file]
        dated = [*zip(of_files, (file.source.table for file in self._files), strict=True)]
        dated += [(table.path.name, table) for table in lookups]
        short_years = [name for name, table in dated if SHORT_YEARS in table.readings.get("date", "")]
        for message, stops in disjoint_in_time(
            self._rows,
            self._domain_of_set,
            table_of_file,
            of_files,
            window=window,
            short_years=short_years,
            offsets=offsets,
        ):
            if stops and not allow:
                profile.errors.append(f"{message} {_DISJOINT_CURE}")
            else:
                profile.warnings.append(message)

    def check_codes(self, profile: Profile, names: Mapping[str, str], *, with_levels: bool) -> None:
        """Add the codes that are probably one item. Labs do that by being ordered as a panel."""
        labs: list[str] = []
        others: list[str] = []
        # The levels of one test are known to be so, and may well share their patients.
        items = [tuple(split_level(code)[0] for code in each) if with_levels else each for each in self._code_sets]
        for numbers, patients in redundant_code_sets(self._rows, items):
            if patients * self._rows.weight >= self._gate.enough:
                codes = [code for number in numbers for code in self._code_sets[number]]
                (labs if {"Lab"} == set(map(domain_of, codes)) else others).append(_listed(codes, names))
        if labs:
            profile.notes.append("".join(_groups("labs are nearly always ordered together, as panels are", labs)))
        if others:
            profile.warnings.append(
                "".join(_groups("codes nearly always occur together", others))
                + " If a group is one item under several names, its edges say nothing. Give --map a table of "
                "`code,target` that takes its codes to one."
            )

    @cached_property
    def _rows(self) -> SampledRows:
        return self._sample.rows()

    def _day(self, day: int, sharing: Mapping[int, int], calendar: str) -> str:
        """The first and the last day may be one patient's alone, or an identifier in the wrong column."""
        if calendar == "day offsets":
            is_shared = self._gate.allows(str(day), sharing.get(day, 0))
            return f"day {day:,}" if is_shared or abs(day) < 100 else f"about day {float(f'{day:.2g}'):,.0f}"
        text = date.fromordinal(day).isoformat()
        return text if self._gate.allows(text, sharing.get(day, 0)) else text[:7]


def _listed(codes: Sequence[str], names: Mapping[str, str]) -> str:
    shown = [f"{code} ({names[code]})" if names.get(code, code) != code else code for code in codes[:_CODES_LISTED]]
    return ", ".join(shown) + f" and {len(codes) - _CODES_LISTED:,} more" * (len(codes) > _CODES_LISTED)


def _groups(what: str, groups: Sequence[str]) -> Iterator[str]:
    yield f"{len(groups):,} group(s) of {what}: {'; '.join(groups[:_GROUPS_LISTED])}"
    yield "; and others." if len(groups) > _GROUPS_LISTED else "."
