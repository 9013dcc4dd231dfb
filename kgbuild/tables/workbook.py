"""Spreadsheets: xlsx, xls and ods."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from kgbuild.errors import InputError
from kgbuild.privacy.gate import found_name
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.table import HEADER_WITHIN_LINES, Column, Numbers, Table, Wanted, header_score
from kgbuild.tables.typed_columns import cell_as_text, numbers_in_cells

MAX_CELLS = 50_000_000
_MAX_UNPACKED_BYTES = 2_000_000_000
_LAST_ROW_OF_A_SHEET = (65_536, 1_048_576)
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+[0-9]+:([A-Z]+)([0-9]+)"')


@dataclass(frozen=True)
class _Sheet:
    name: str  # As it may be shown.
    header: list[str]
    header_row: int
    rows: list[list[object]]


class WorkbookTable(Table):
    """The sheet that has the wanted columns. A table that goes on over several sheets is read whole."""

    def __init__(self, path: AnyPath, wanted: Wanted, hints: Wanted) -> None:
        sheets = [_sheet(name, cells, wanted, hints) for name, cells in cells_of_sheets(path).items() if cells]
        if not sheets:
            raise InputError(f"{path} is empty. It needs a header row and rows under it.")
        scores = [header_score(sheet.header, wanted, hints) for sheet in sheets]
        self._sheets = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
        super().__init__(path, self._sheets[0].header, wanted)
        names = ", ".join(repr(sheet.name) for sheet in self._sheets)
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
        return f"{self.path}, sheet {sheet.name!r}, row {sheet.header_row + row + 1}"

    def estimated_rows(self) -> int:
        return sum(len(sheet.rows) for sheet in self._sheets)

    def numbers(self, role: str) -> Numbers:
        return numbers_in_cells([row[self.positions[role]] for sheet in self._sheets for row in sheet.rows])

    def _batches(self, positions: Mapping[str, int]) -> Iterator[dict[str, Column]]:
        for sheet in self._sheets:
            yield {
                role: Column.of(pa.array([cell_as_text(row[position]) for row in sheet.rows], pa.large_string()))
                for role, position in positions.items()
            }


def _sheet(name: str, cells: list[list[object]], wanted: Wanted, hints: Wanted) -> _Sheet:
    top = [list(map(cell_as_text, row)) for row in cells[:HEADER_WITHIN_LINES]]
    number = max(range(len(top)), key=lambda row: (*header_score(top[row], wanted, hints), any(top[row])))
    return _Sheet(found_name(name), top[number], number + 1, cells[number + 1 :])


def cells_of_sheets(path: AnyPath) -> dict[str, list[list[object]]]:
    try:
        _check_size(path)
        # From an open file the format is told by its contents, not its name.
        with Path(path).open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            return {
                sheet.name: [list(row) for row in book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)]
                for sheet in book.sheets_metadata
                if sheet.visible == SheetVisibleEnum.Visible
            }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{path} cannot be read as an Excel workbook ({type(error).__name__}). It is damaged, cut short or "
            "protected by a password. Save it again, or as CSV."
        ) from None


def _check_size(path: AnyPath) -> None:
    """A sheet is held in memory from its first cell to its last, however few lie between."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        cells = 0
        for name in archive.namelist():
            with archive.open(name) as member:
                if name.startswith("xl/worksheets/") and (last := _LAST_CELL.search(member.read(4096))):
                    columns = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(last[1])))
                    cells += columns * int(last[2])
        if cells > MAX_CELLS or sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} is too large for a workbook: the limits are {MAX_CELLS:,} cells, empty ones included, and "
                "2 GB unpacked. Delete stray cells far from the table, or save it as CSV."
            )
