"""The files that were read, as outputs may list them. A file's name can be a record number, so parts are summed up."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from kgbuild.events.event_table import EventTable
from kgbuild.events.profile.extents import Extent
from kgbuild.privacy.gate import CROWD, Gate, is_known, name_of_few, unknown_words
from kgbuild.tables import Table

_MOST_LISTED = 12
_MOST_WARNINGS = 10
_MOST_CHECKSUMS = 1_000
# The coverage tells of unmapped codes, and the others are no loss.
_NO_WARNING = ("read", "unmapped", "birth", "other_observation", "modifier", "only_a_group_of_results")


@dataclass(frozen=True)
class FileRead:
    """`rows` are those read, and those skipped by the reason."""

    source: EventTable
    checksum: str
    rows: Counter[str]
    extent: Extent
    patients: int


@dataclass(frozen=True)
class InputTable:
    """One file, or the parts of one table. `numbers` are the files' places in the order of reading."""

    name: str
    files: list[FileRead]
    numbers: list[int]
    extent: Extent

    @property
    def rows_read(self) -> int:
        return sum(file.rows["read"] for file in self.files)

    def manifest_entry(self) -> dict[str, Any]:
        """`merge` compares checksums. That of one patient's file would show that the patient is here."""
        entry = {"file": self.name, "sha256": _checksum([file.checksum for file in self.files]), "rows": self.rows_read}
        if len(self.files) == 1:
            return entry
        parts = sorted(file.checksum for file in self.files if file.patients >= CROWD)
        return entry | {"files": len(self.files), "parts": parts[:_MOST_CHECKSUMS]}

    def warnings(self) -> Iterator[str]:
        tables = [file.source.table for file in self.files]
        own = dict.fromkeys(renamed(warning, table, self.name) for table in tables for warning in table.warnings)
        yield from list(own)[:_MOST_WARNINGS]
        if len(own) > _MOST_WARNINGS:
            yield f"{self.name}: {len(own) - _MOST_WARNINGS:,} more warning(s) of its parts are not shown."
        for reason, number in sum((file.rows for file in self.files), Counter[str]()).items():
            if reason not in _NO_WARNING:
                yield f"{self.name}: skipped {number:,} row(s): {reason.replace('_', ' ')}."


def input_tables(files: Sequence[FileRead], layouts: dict[object, Extent], gate: Gate) -> list[InputTable]:
    """`layouts` has the extent of all the files of each `layout_of`. With many, their own extents have no patients."""
    by_layout = defaultdict(list)
    for number, file in enumerate(files):
        by_layout[layout_of(file.source)].append(number)
    tables = []
    for layout, numbers in by_layout.items():
        parts = [files[number] for number in numbers]
        names = [_name(part, gate) for part in parts]
        distinct = len(set(names)) == len(parts) <= _MOST_LISTED
        if len(parts) == 1 or (distinct and all(_may_be_listed(part, gate) for part in parts)):
            listed = zip(names, parts, numbers, strict=True)
            tables += [InputTable(name, [part], [number], part.extent) for name, part, number in listed]
        else:
            tables.append(InputTable(_name_of_parts(parts, layouts[layout], gate), parts, numbers, layouts[layout]))
    return sorted(tables, key=lambda table: table.numbers[0])


def layout_of(source: EventTable) -> object:
    return source.layout or tuple(source.table.header)


def lookup_entries(tables: Iterable[Table]) -> list[dict[str, str]]:
    """For the tables that explain the events, such as those of patients. Parts of one name are one entry."""
    checksums = defaultdict(list)
    for table in tables:
        checksums[table.path.name].append(table.checksum())
    return [{"file": name, "sha256": _checksum(each)} for name, each in checksums.items()]


def renamed(warning: str, table: Table, name: str) -> str:
    return name + warning.removeprefix(table.path.name) if warning.startswith(table.path.name) else warning


def _name(file: FileRead, gate: Gate) -> str:
    """2019.csv is a year's records if it holds many patients."""
    path = file.source.table.path
    return _shared(path.real.name if is_known(path.real.name) else path.name, file.patients, gate)


def _may_be_listed(file: FileRead, gate: Gate) -> bool:
    """Even 17.csv names a patient, if it holds only one."""
    path, is_shared = file.source.table.path, file.patients >= max(gate.min_patients, 2)
    has_no_number = not any(map(str.isdigit, path.real.name))
    return (is_known(path.real.name) and (is_shared or has_no_number)) or (is_shared and path.folder is None)


def _name_of_parts(parts: Sequence[FileRead], extent: Extent, gate: Gate) -> str:
    folders = {part.source.table.path.folder for part in parts}
    folder = _shared(folders.pop() or "", extent.patients.number(), gate) if len(folders) == 1 else ""
    name = parts[0].source.layout or folder
    return f"{name} ({len(parts):,} files)" if name else f"{len(parts):,} files"


def _shared(name: str, patients: int, gate: Gate) -> str:
    """A name that was typed is kept if it is that of many patients' records, and no word of it is an identifier."""
    is_shared = patients >= max(gate.min_patients, 2) and not any(map(gate.is_identifier, unknown_words(name)))
    return name if is_shared else name_of_few(name)


def _checksum(checksums: list[str]) -> str:
    """Of several files: that of their checksums, sorted and joined."""
    return checksums[0] if len(checksums) == 1 else hashlib.sha256("".join(sorted(checksums)).encode()).hexdigest()
