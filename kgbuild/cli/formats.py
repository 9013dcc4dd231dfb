"""A result as lines of text: a table for people, CSV and JSON for programs."""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd
from rich.cells import cell_len, set_cell_size

from kgbuild.graph.graph_format import OPTIONAL_EDGE_FIELDS
from kgbuild.support.formulas import as_text

Row = dict[str, Any]

_GAP = "  "
_NAMES = ("name", "source_name", "target_name", "member_name", "strongest_name")
_SHORTEST_NAME = 24
# What a named query's table can best do without, in that order. A column goes with its `other_` twin.
_SPARE = (
    ["std_error", "pmi_empirical", "step"],
    ["log10_p"],
    ["domain"],
    ["p_value"],
    ["z_score"],
    ["source", "target", "member", "strongest"],
    ["pmi"],
    ["count", "expected"],
    ["partial_correlation", "order_q_value"],
    ["q_value"],
    ["code"],
)


def _values(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for _, column in frame.items()), strict=True)


def _rows(frame: pd.DataFrame) -> Iterator[Row]:
    names = [str(name) for name in frame.columns]
    for values in _values(frame):
        yield dict(zip(names, map(_json_safe, values), strict=True))


def _json_safe(value: Any) -> Any:
    if isinstance(value, list):
        return [_json_safe(item) for item in value]
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return None if value is pd.NA else value


def _text(value: Any) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def json_lines(frame: pd.DataFrame) -> Iterator[str]:
    yield "["
    for number, row in enumerate(_rows(frame), start=1):
        yield "  " + json.dumps(row, ensure_ascii=False) + ("," if number < len(frame) else "")
    yield "]"


def csv_lines(frame: pd.DataFrame, *, exact_text: bool = False) -> Iterator[str]:
    if not frame.columns.empty:
        yield ",".join(_csv_field(name, exact_text) for name in frame.columns)
    for row in _values(frame):
        yield ",".join(_csv_field(value, exact_text) for value in row) or '""'  # Readers skip a blank line.


def _csv_field(value: Any, exact_text: bool) -> str:
    text = as_text(value) if isinstance(value, str) and not exact_text else _text(_json_safe(value))
    # Not the csv module: when lines end in a bare line feed, some versions leave a carriage return unquoted.
    # A spreadsheet may split at semicolons and tabs too, and so find a formula inside a field.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]|[;\t]\s*[-=+@]', text) else text


def without_unknown_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Less those of the edges' optional columns that no row has, as in a graph of `--method knit`."""
    optional = {prefix + field.name for field in OPTIONAL_EDGE_FIELDS for prefix in ("", "other_", "pair_")}
    return frame.drop(columns=[name for name in frame if name in optional and len(frame) and frame[name].isna().all()])


def spare_columns(frame: pd.DataFrame, width: int) -> list[str]:
    """The columns to leave out of a named query's table, so that it fits `width` with room for the names."""
    widths = {name: max(map(cell_len, cells)) for name, cells in _cells(frame, list(_rows(frame))).items()}
    widths |= {name: min(widths[name], _SHORTEST_NAME) for name in _NAMES if name in widths}
    for group in _SPARE:
        if _total(widths) > width:
            widths = {name: each for name, each in widths.items() if name.removeprefix("other_") not in group}
    return [str(name) for name in frame if name not in widths]


def table_lines(frame: pd.DataFrame, width: int | None = None, leave_out: Collection[str] = ()) -> Iterator[str]:
    """Aligned columns with rounded numbers. Only names are ever shortened, and only to fit `width`."""
    if frame.columns.empty:
        return
    rows = list(_rows(frame))
    columns = {name: cells for name, cells in _cells(frame, rows).items() if name not in leave_out}
    widths = {name: max(map(cell_len, cells)) for name, cells in columns.items()}
    if width is not None and (names := [name for name in _NAMES if name in widths]):
        while _total(widths) > width and widths[longest := max(names, key=widths.__getitem__)] > _SHORTEST_NAME:
            widths[longest] -= 1
    for name, cells in columns.items():
        numeric = all(isinstance(row[name], int | float | None) for row in rows)
        cells[:] = [_fit(cell, widths[name], right=numeric) for cell in cells]
        cells.insert(1, "-" * widths[name])
    for line in zip(*columns.values(), strict=True):
        yield _GAP.join(line).rstrip()


def record_lines(frame: pd.DataFrame) -> Iterator[str]:
    """A table of one row, turned on its side."""
    cells = _cells(frame, list(_rows(frame))).values()
    return table_lines(pd.DataFrame(cells, columns=["column", "value"]))


def rounded_rows(frame: pd.DataFrame) -> list[dict[str, str]]:
    """Each row's values as a table would show them. What is missing is empty."""
    return [{name: _printable(_cell(row, name)) for name in row} for row in _rows(frame)]


def _cells(frame: pd.DataFrame, rows: list[Row]) -> dict[str, list[str]]:
    return {name: [_printable(name), *(_printable(_cell(row, name)) for row in rows)] for name in map(str, frame)}


def _total(widths: Mapping[str, int]) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _cell(row: Row, name: str) -> str:
    value = row[name]
    if not isinstance(value, float):
        return _text(value)
    if value == 0 and name.endswith(("p_value", "q_value")):
        # Too small for a double, not zero. The logarithm, when it is at hand, says how small.
        log10_p = row.get(name.removesuffix("p_value") + "log10_p")
        return _power_of_ten(log10_p) if isinstance(log10_p, float) else "<1e-300"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"


def _power_of_ten(exponent: float) -> str:
    whole = math.floor(exponent)
    mantissa, _, carry = f"{10 ** (exponent - whole):.3e}".partition("e")
    return f"{mantissa}e{whole + int(carry)}"


def _printable(text: str) -> str:
    """Control characters are spelt out, so that a name cannot break a row or drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _fit(text: str, width: int, *, right: bool) -> str:
    if cell_len(text) > width:
        return set_cell_size(text, width - 3) + "..."
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding
