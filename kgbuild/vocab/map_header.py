"""Finding a table's layout from its header."""

import re
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.tables import Table, Wanted, file_start, open_table
from kgbuild.tables.decoding import text_stream
from kgbuild.tables.delimited import DelimitedTable
from kgbuild.tables.sniffer import Header, sniff
from kgbuild.tables.table import plain_name
from kgbuild.vocab.map_layouts import LAYOUTS, PREFIX_OF_COLUMN, SYSTEM_OF_COLUMN, MapLayout, Names
from kgbuild.vocab.map_table import NotAMapError

TWO_COLUMNS = "two columns"


def layout_of(path: Path) -> MapLayout:
    layout = _known_layout(path) or _two_columns(path)
    if layout.refusal:
        raise NotAMapError(f"{path} ({layout.title}) is not used, because it {layout.refusal}. Leave it out.")
    return layout


def open_columns(path: Path, required: Wanted, optional: Wanted) -> Table:
    table = open_table(path, {role: _quoted_too(tuple(names)) for role, names in required.items()})
    table.include({role: _quoted_too(tuple(names)) for role, names in optional.items()})
    return table


def first_lines(path: Path) -> list[str]:
    with text_stream(path, file_start(path)) as stream:
        return [line.decode("utf-8-sig", "replace") for line in stream.read(1 << 16).splitlines()[:50]]


def _quoted_too(names: Names) -> Names:
    """AHRQ puts single quotes round its column names."""
    return tuple(spelling for name in names for spelling in (name, f"'{name}'"))


def _known_layout(path: Path) -> MapLayout | None:
    # Any layout's two main columns are enough to find the header under a title, and the delimiter.
    wanted = {
        "left": [name for layout in LAYOUTS for name in layout.code or layout.label],
        "right": [name for layout in LAYOUTS for name in layout.target],
    }
    try:
        header = open_columns(path, wanted, {}).header
    except InputError:
        return None
    return next((layout for layout in LAYOUTS if layout.fits(header)), None)


def _two_columns(path: Path) -> MapLayout:
    try:
        table = open_table(path, {})
        header = _unknown_header(first_lines(path)) if isinstance(table, DelimitedTable) else table.header
    except InputError as error:
        raise NotAMapError(str(error)) from None
    header = [name for name in header if name]
    if len(header) != 2:
        raise NotAMapError(
            f"{path} is not a map in a layout that kgbuild knows. Give the publisher's file as it came, or two columns "
            "under a header: the code, then what it maps to (such as `icd10cm,phecode` or `ndc,ingredient_rxcui`)."
        )
    if re.search(r"^[0-9]|:|^[a-z]{2}_[0-9]{3}", header[1]):
        raise NotAMapError(f"{path} has no header row. Add one, such as `code,target`.")
    code, target = header
    if code in PREFIX_OF_COLUMN and code not in SYSTEM_OF_COLUMN:
        code, target = target, code
    prefix = PREFIX_OF_COLUMN.get(target, "")
    return MapLayout(TWO_COLUMNS, (code,), (target,), prefix, system=SYSTEM_OF_COLUMN.get(code))


def _unknown_header(lines: list[str]) -> list[str]:
    """The first line with several values that the next line has too. A title with commas in it has more."""

    def is_over_rows(header: Header) -> tuple[bool]:
        return (len(header.filled_names) > 1 and header.width >= min(len(header.filled_names), 3),)

    found = sniff([line for line in lines if not line.startswith(("#", "sep="))], is_over_rows)
    return list(map(plain_name, found.filled_names)) if found and all(is_over_rows(found)) else []
