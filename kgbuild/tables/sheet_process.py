"""A program that reads the workbook on its standard input, and writes the cells of its visible sheets as pickles.

It runs apart from kgbuild, and imports nothing of it so as to start quickly. See `sheet_cells` for why.
"""

import pickle
import sys

TOO_LARGE, PROTECTED, DAMAGED = 10, 11, 12
_ROWS_AT_ONCE = 10_000


def main(most_cells: int) -> int:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        # From an open file the format is told by its contents, not its name.
        book = CalamineWorkbook.from_filelike(sys.stdin.buffer)
        for each in book.sheets_metadata:
            if each.visible != SheetVisibleEnum.Visible:
                continue
            rows = []
            if each.typ == SheetTypeEnum.WorkSheet and (end := (sheet := book.get_sheet_by_name(each.name)).end):
                if (most_cells := most_cells - (end[0] + 1) * (end[1] + 1)) < 0:
                    return TOO_LARGE
                rows = sheet.to_python(skip_empty_area=False)
                del sheet
            for start in range(0, len(rows) or 1, _ROWS_AT_ONCE):
                pickle.dump((each.name, rows[start : start + _ROWS_AT_ONCE]), sys.stdout.buffer)
    except PasswordError:
        return PROTECTED
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # A panic in the library is no Exception.
        return TOO_LARGE if any(word in str(error).lower() for word in ("limit", "capacity", "memory")) else DAMAGED
    return 0


if __name__ == "__main__":
    sys.path += sys.argv[2:]
    sys.exit(main(int(sys.argv[1])))
