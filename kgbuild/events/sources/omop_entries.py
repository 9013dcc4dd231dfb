"""A first look through OMOP's tables of events, since what a source value stands for shows only in all its rows."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.events import source_codes
from kgbuild.events.dates import DayReader
from kgbuild.events.patient_ids import hash_column, normalise_ids
from kgbuild.events.patients.facts import Hashes
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.omop_concepts import whole_ids
from kgbuild.settings import ReadSettings
from kgbuild.tables import Column, Table

_ROLES = ("source", "concept", "source_concept")
# An odd number with well-mixed bits, which scatters one patient's days over all hashes.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class Entry(NamedTuple):
    """What a row says of its code. `vocabulary` is its table's, and `concept` is None if that has no such column."""

    vocabulary: str
    source: str = ""
    concept: str | None = None
    source_concept: str = ""


@dataclass(frozen=True)
class Entries:
    """`rows` counts each different entry. `ids` has the digits of each concept id that is written otherwise."""

    data: DataSet
    settings: ReadSettings
    rows: Counter[Entry]
    ids: dict[str, str]

    def of(self, vocabulary: str, roles: Sequence[str], texts: Sequence[str]) -> Entry:
        given = zip(roles, texts, strict=True)
        return Entry(
            vocabulary, **{role: text if role == "source" else self.ids.get(text, text) for role, text in given}
        )

    def sample(self, groups: Sequence[Sequence[Entry]], size: int, *, by_day: bool) -> list[list[set[Entry]]]:
        """For each group, up to `size` of its patients or of their days, each with the entries that it has.

        Those with the least hashes are taken, so the order of the rows and their files makes no difference.
        """
        entries = [entry for group in groups for entry in group]
        group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        bound = np.full(len(groups), np.iinfo(np.uint64).max, np.uint64)
        entry, hashes = np.empty(0, np.int64), np.empty(0, np.uint64)
        for more, more_hashes in self._rows_of(entries, by_day=by_day):
            low = more_hashes <= bound[group_of[more]]
            entry, hashes = np.append(entry, more[low]), np.append(hashes, more_hashes[low])
            order = np.lexsort((entry, hashes, group_of[entry]))
            entry, hashes, group = entry[order], hashes[order], group_of[entry[order]]
            rank = np.cumsum((_changes(group) | _changes(hashes)).astype(np.int64))
            rank -= rank[np.searchsorted(group, group)]
            bound[group[rank == size - 1]] = hashes[rank == size - 1]
            kept = (rank < size) & (_changes(hashes) | _changes(entry))
            entry, hashes = entry[kept], hashes[kept]
        samples: list[defaultdict[int, set[Entry]]] = [defaultdict(set) for _ in groups]
        for number, each in zip(entry.tolist(), hashes.tolist(), strict=True):
            samples[group_of[number]][each].add(entries[number])
        return [list(sample.values()) for sample in samples]

    def _rows_of(self, entries: list[Entry], *, by_day: bool) -> Iterator[tuple[NDArray[np.int64], Hashes]]:
        """Batch by batch, the rows with one of these entries: which it is, and a hash of the patient or their day."""
        numbers, vocabularies = {entry: at for at, entry in enumerate(entries)}, {each.vocabulary for each in entries}
        for vocabulary, table in self.data.with_events():
            if vocabulary not in vocabularies:
                continue
            roles, dates = code_roles(table), DayReader(table, self.settings, offsets_allowed=False)
            for batch in table.batches(*roles, "patient", *(["date"] if by_day else [])):
                texts, index = _combinations(batch, roles)
                entry = np.array([numbers.get(self.of(vocabulary, roles, each), -1) for each in texts])[index]
                if len(rows := np.flatnonzero(entry >= 0)):
                    patients = normalise_ids(batch["patient"])
                    hashes = hash_column(patients.values)[patients.index[rows]]
                    if by_day:
                        hashes += dates.read(batch["date"])[rows].astype(np.uint64) * _SCATTER
                    yield entry[rows], hashes


def code_roles(table: Table) -> tuple[str, ...]:
    return tuple(role for role in _ROLES if role in table.positions)


def read_entries(data: DataSet, settings: ReadSettings) -> Entries:
    as_written: Counter[tuple[str, tuple[str, ...], tuple[str, ...]]] = Counter()
    for vocabulary, table in data.with_events():
        roles = code_roles(table)
        for batch in table.batches(*roles):
            texts, index = _combinations(batch, roles)
            for each, rows in zip(texts, np.bincount(index).tolist(), strict=True):
                as_written[vocabulary, roles, each] += rows
            if len(as_written) > source_codes.MAX_SOURCE_CODES:
                raise InputError(
                    f"{table.path}: `{table.names[roles[0]]}` brings the different codes to over "
                    f"{source_codes.MAX_SOURCE_CODES:,}, which is the limit. "
                    "Leave that column out if it holds free text."
                )
    ids = list({text for _, roles, texts in as_written for text in texts[roles[0] == "source" :]})
    in_full = whole_ids(Column.of(pa.array(ids, pa.large_string()))).texts()
    entries = Entries(
        data, settings, Counter(), {old: new for old, new in zip(ids, in_full, strict=True) if old != new}
    )
    for key, rows in as_written.items():
        entries.rows[entries.of(*key)] += rows
    return entries


def _combinations(batch: Mapping[str, Column], roles: Sequence[str]) -> tuple[list[tuple[str, ...]], NDArray[np.int32]]:
    values, index = source_codes.distinct_rows([batch[role].compacted() for role in roles])
    return list(zip(*(each.to_pylist() for each in values), strict=True)), index


def _changes(values: NDArray[np.integer]) -> NDArray[np.bool_]:
    return np.append(True, values[1:] != values[:-1])[: len(values)]
