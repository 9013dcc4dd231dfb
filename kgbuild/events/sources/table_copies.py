"""One table that lies in a folder twice, such as a .csv beside its .csv.gz or .parquet."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from kgbuild.events.dates import DayReader
from kgbuild.events.event_table import EventTable, SourceTables
from kgbuild.events.patient_ids import hash_column, normalise_ids
from kgbuild.privacy.gate import found_name
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table
from kgbuild.tables.statistical.formats import SUFFIXES

_ENDING = re.compile(
    rf"(?i)(\.(csv|tsv|txt|tab|psv|snappy|parquet|parq|pq|xlsx?|ods|gz|bz2|zst|xz|zip|{'|'.join(SUFFIXES)}))+$"
)


def drop_copies(found: SourceTables, settings: ReadSettings) -> None:
    """Files that differ in name only by their endings are compared row by row, in any order."""
    by_stem: defaultdict[tuple[Path, str], list[EventTable]] = defaultdict(list)
    for each in found.tables:
        path = each.table.path.real
        by_stem[path.parent, _ENDING.sub("", path.name).casefold()].append(each)
    copies: list[Table] = []
    differing: list[Table] = []
    for first, *others in by_stem.values():
        # The reader notices a file that is given twice.
        others = [each for each in others if each.table.path.real.absolute() != first.table.path.real.absolute()]
        seen = {_fingerprint(first, settings)} if others else set()
        for other in others:
            fingerprint = _fingerprint(other, settings)
            (copies if fingerprint in seen else differing).append(other.table)
            seen.add(fingerprint)
    if copies:
        found.warnings.append(f"{_first_of(copies)} was not read: it has the same rows as a file named like it.")
    if differing:
        found.warnings.append(
            f"{_first_of(differing)} and a file named like it have different rows, and both were read. "
            "Remove one if it is an older or damaged copy of the other."
        )
    unread = set(copies)
    found.tables = [each for each in found.tables if each.table not in unread]


def _first_of(tables: list[Table]) -> str:
    return found_name(tables[0].path.name) + f" (and {len(tables) - 1:,} more)" * (len(tables) > 1)


def _fingerprint(source: EventTable, settings: ReadSettings) -> int:
    table, total = source.table, 0
    dates = DayReader(table, settings, offsets_allowed=source.timing == "day")
    for batch in table.batches():
        rows = np.zeros(1, np.uint64)
        for role in sorted(batch):
            if role == "date":
                cells = dates.read(batch[role]).astype(np.uint64)
            else:
                column = normalise_ids(batch[role])
                cells = hash_column(column.values)[column.index]
            # Multiplying ties a row's cells together, which a sum would not.
            rows = (rows * (rows >> np.uint64(29) | np.uint64(1))) ^ cells
        total += int((rows * (rows >> np.uint64(29) | np.uint64(1))).sum())
    return total % 2**64
