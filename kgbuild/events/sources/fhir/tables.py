"""The flattened resources as tables, with each reference followed now that every file has been seen."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kgbuild.events.sources.fhir.export import DATED_BY, Export
from kgbuild.events.sources.fhir.spill import Spill
from kgbuild.privacy.input_path import InputPath
from kgbuild.tables import Column, Table

# In place of an item's number, for a row that a later version of its resource has withdrawn.
WITHDRAWN_LATER = -1
_MOST_REPLACEMENTS = 10

Numbers = NDArray[np.int64]


class Links:
    """Finds the days, drugs and patients that rows refer to."""

    def __init__(self, export: Export) -> None:
        self._export = export
        keys, days = np.frombuffer(export.dated_keys, np.int64), np.frombuffer(export.dated_days, np.int32)
        texts = sorted(export.days)
        rank = np.argsort([export.days[text] for text in texts]).astype(np.int32)[days]
        # Of a diagnosis that several encounters list, the earliest comes first.
        order = np.lexsort((rank, keys))
        self._dated, self._days = keys[order], rank[order]
        self._day_texts = pa.array([*texts, ""], pa.large_string())
        self._withdrawn = np.sort(np.frombuffer(export.withdrawn, np.int64))

    def days(self, block: pa.RecordBatch) -> Column:
        own = Column.of(block["date"])
        if not (undated := own.matches("")).any():
            return own
        borrowed = np.full(block.num_rows, len(self._day_texts) - 1, np.int32)
        for name in reversed(DATED_BY):
            places, is_there = _found(self._dated, block[name].to_numpy())
            borrowed[is_there] = self._days[places[is_there]]
        index = np.where(undated, len(own.values) + borrowed, own.index).astype(np.int32)
        return Column(pa.concat_arrays([own.values, self._day_texts]), index).compacted()

    def items(self, block: pa.RecordBatch) -> Column:
        is_withdrawn = _found(self._withdrawn, block["own key"].to_numpy())[1]
        return _as_text(np.where(is_withdrawn, WITHDRAWN_LATER, block["item"].to_numpy()))

    def medications(self, block: pa.RecordBatch) -> Column:
        """The number of the item that is the row's Medication. Empty if it has none, and ? if that is missing."""
        keys, known = Column.of(block["medication"]), self._export.medications
        return keys.with_values(pa.array([str(known.get(key, "?" if key else "")) for key in keys.values.to_pylist()]))

    def patients(self, block: pa.RecordBatch) -> Column:
        column = Column.of(block["patient"])
        if not self._aliases:
            return column
        return column.with_values(pa.array(map(self._current, column.values.to_pylist())))

    def _current(self, patient: str) -> str:
        for _ in range(_MOST_REPLACEMENTS):
            if patient not in self._aliases:
                break
            patient = self._aliases[patient]
        return patient

    @cached_property
    def _aliases(self) -> dict[str, str]:
        aliases = {old: new for old, new in self._export.replaced.items() if old}
        for block in self._export.identifiers.blocks() if self._export.has_identifier_references else ():
            pairs = zip(block["identifier"].to_pylist(), block["patient"].to_pylist(), strict=True)
            aliases |= {identifier: patient for identifier, patient in pairs if patient}
        return aliases


class ResourceTable(Table):
    """All the resources of one type, from whichever files. `columns` makes each column, by its name, from a block."""

    def __init__(
        self,
        kind: str,
        rows: Spill,
        columns: Mapping[str, Callable[[pa.RecordBatch], Column]],
        files: Sequence[InputPath],
        checksum: str,
    ) -> None:
        self._rows, self._columns, self._files, self._checksum = rows, list(columns.values()), files, checksum
        super().__init__(InputPath(Path(kind), f"FHIR's {kind}", kind), list(columns), {})

    def place(self, row: int) -> str:
        for block in self._rows.blocks():
            if 0 <= row < block.num_rows and "file" in block.schema.names:
                file, line, entry = (block[name][row].as_py() for name in ("file", "line", "entry"))
                return place_of(self._files[file], line, entry)
            row -= block.num_rows
        return str(self.path)

    def estimated_rows(self) -> int:
        return self._rows.rows

    def checksum(self) -> str:
        return self._checksum

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        for block in self._rows.blocks():
            yield {role: self._columns[position](block) for role, position in positions.items()}


def place_of(file: InputPath, line: int, entry: int) -> str:
    return f"{file}, line {line}" + f", entry {entry} of the Bundle" * bool(entry)


def _found(keys: Numbers, wanted: Numbers) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    places = np.searchsorted(keys, wanted)
    return places, places < np.searchsorted(keys, wanted, "right")


def _as_text(numbers: Numbers) -> Column:
    column = Column.of(pa.array(numbers))
    return Column(column.values.cast(pa.large_string()), column.index)
