"""Spreadsheets: xlsx, xls and ods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_part
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.sheet_cells import cells_of_sheets
from kgbuild.tables.table import HEADER_WITHIN_LINES, Column, EmptyTableError, Numbers, Table, Wanted, header_score
from kgbuild.tables.typed_columns import cell_as_text, numbers_in_cells

_LAST_ROW_OF_A_SHEET = (65_536, 1_048_576)
_SHEETS_NAMED = 3


@dataclass(frozen=True)
class _Sheet:
    name: str  # As it may be shown.
    header: list[str]
    header_row: int
    rows: list[list[object]]


class WorkbookTable(Table):
    """The sheet that has the wanted columns. A table that goes on over several sheets is read whole."""

    def __init__(self, path: AnyPath, wanted: Wanted, hints: Wanted) -> None:
        tabs = enumerate(cells_of_sheets(path).items(), 1)
        sheets = [_sheet(_shown(name, tab), cells, wanted, hints) for tab, (name, cells) in tabs if cells]
        if not sheets:
            raise EmptyTableError(f"{path} is empty. It needs a header row and rows under it.")
        scores = [header_score(sheet.header, wanted, hints) for sheet in sheets]
        self._sheets = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
        self._header_may_be_lower = any(sheet.header_row + len(sheet.rows) > HEADER_WITHIN_LINES for sheet in sheets)
        super().__init__(path, self._sheets[0].header, wanted)
        names = ", ".join(sheet.name for sheet in self._sheets[:_SHEETS_NAMED])
        names += f" and {len(self._sheets) - _SHEETS_NAMED:,} more" * (len(self._sheets) > _SHEETS_NAMED)
        if any(max(scores)) and any(sheet.header != self._sheets[0].header for sheet in self._sheets):
            raise InputError(f"{path}: the sheets {names} could each be the table. Save the right one by itself.")
        if len(sheets) > 1:
            self.warnings.append(f"{path.name} has {len(sheets)} sheets. Read {names}.")
        if (last := self._sheets[-1]).header_row + len(last.rows) in _LAST_ROW_OF_A_SHEET:
            self.warnings.append(f"{path.name} fills its sheet to the last row, so the export may have been cut short.")

    def place(self, row: int) -> str:
        for sheet in self._sheets:
            if row < len(sheet.rows):
                break
            row -= len(sheet.rows)
        return f"{self.path}, sheet {sheet.name}, row {sheet.header_row + row + 1}"

    def estimated_rows(self) -> int:
        return sum(len(sheet.rows) for sheet in self._sheets)

    def _numbers(self, role: str) -> Numbers:
        return numbers_in_cells([row[self.positions[role]] for sheet in self._sheets for row in sheet.rows])

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        for sheet in self._sheets:
            yield {
                role: Column.of(pa.array([cell_as_text(row[position]) for row in sheet.rows], pa.large_string()))
                for role, position in positions.items()
            }


def _shown(name: str, tab: int) -> str:
    return repr(name) if found_part(name) == name else f"number {tab} (name hidden)"


def _sheet(name: str, cells: list[list[object]], wanted: Wanted, hints: Wanted) -> _Sheet:
    top = [list(map(cell_as_text, row)) for row in cells[:HEADER_WITHIN_LINES]]
    number = max(range(len(top)), key=lambda row: (*header_score(top[row], wanted, hints), any(top[row])))
    return _Sheet(name, top[number], number + 1, cells[number + 1 :])
