"""Results and reference ranges as text. Each is an interval: `5`, `<5`, `>=60` or `3.5-5.0`.

Numbers are kept in single precision. MEDS stores them so, and its 5.1 must equal a bound that is written 5.1.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.tables import MISSING, Column

Numbers = NDArray[np.float32]
Mask = NDArray[np.bool_]
DecimalMark = Literal[".", ",", ""]

INFINITY = np.float32(np.inf)

_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_PLAIN = rf"^-?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}$"
_NUMBER = rf"[-+]?[.,]?[0-9](?:[0-9.,]*[0-9])?\.?{_EXPONENT}"
# A word, or a ratio such as mg/dL or x10^9/L. Neither 120/80 nor 14MAR2019 is a number with a unit.
_UNIT = r"(?:\s*[\pL%°]+|\s*(?:\pL[^\s/]*)?/\pL\S*|\s*\pL+/[0-9.]+\pL\S*|\s+10[*^e][0-9]+/\pL+)?"
_INTERVAL = (
    rf"^[(\[]?\s*(?P<sign>[<>]?=?)\s*(?P<first>{_NUMBER})(?:\s*(?:-|to|~)\s*(?P<second>{_NUMBER}))?{_UNIT}\s*[)\]*]?$"
)
_RESPELLED = (
    ("[\u2010-\u2015\u2212]", "-"),
    ("([0-9]) ([0-9]{3}) ([0-9]{3})\\b", r"\1\2\3"),
    (r"([0-9])[ '\x{2019}]([0-9]{3})\b", r"\1\2"),
    # A spreadsheet writes a negative number so, but a person may mean a doubtful one.
    (r"^\( *[0-9.,]+ *\)$", ""),
    (r"≤|=<|< ?or ?=|</=|^up to", "<="),
    (r"≥|=>|> ?or ?=|>/=", ">="),
    ("^less than", "<"),
    ("^greater than", ">"),
)
_ONE_GROUP = r"^[-+]?[1-9][0-9]{0,2}%s[0-9]{3}$"
_GROUPED = r"^[-+]?[1-9][0-9]{0,2}(%s[0-9]{3})+(%s[0-9]+)?$"
# A mark that cannot be one of thousands, by the number of digits after it or the zero before it.
_SURELY_DECIMAL = r"[0-9]%s([0-9]{1,2}|[0-9]{4,})($|[^0-9.,])|(^|[^0-9.,])0%s[0-9]"
# PCORnet writes NI and UN for no information and unknown.
_NO_LIMIT = f"{MISSING}|-+|NI|UN"
_SIGNS = {
    "<": ("<", "lt", "l", "4171756"),
    "<=": ("<=", "≤", "le", "4171754"),
    ">": (">", "gt", "g", "4172704"),
    ">=": (">=", "≥", "ge", "4171755"),
    "!=": ("!=", "<>", "ne"),
}


class Intervals(NamedTuple):
    """Both ends are included, and both are NaN where there is none. `ambiguous` marks the likes of 1,234."""

    least: Numbers
    most: Numbers
    ambiguous: Mask

    @classmethod
    def none(cls, rows: int) -> Self:
        return cls(np.full(rows, np.nan, np.float32), np.full(rows, np.nan, np.float32), np.zeros(rows, bool))

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.least)

    def take(self, index: NDArray[np.integer]) -> Self:
        return type(self)(self.least.take(index), self.most.take(index), self.ambiguous.take(index))

    def replaced(self, where: Mask, other: Self) -> Self:
        return type(self)(*(np.where(where, theirs, own) for own, theirs in zip(self, other, strict=True)))


def read_intervals(columns: Mapping[str, Column]) -> dict[str, Intervals]:
    """Row by row. Whether 1,234 is a thousand is told by the column's other numbers, or else by the other columns'."""
    with_commas = any(pc.any(pc.match_substring(each.values, ",")).as_py() for each in columns.values())
    marks = {role: _decimal_marks(each.values) if with_commas else set() for role, each in columns.items()}
    shared = set().union(*marks.values())
    found = {}
    for role, column in columns.items():
        # Numbers that were stored as such have a dot, whatever the text beside them has.
        has_commas = with_commas and pc.any(pc.match_substring(column.values, ",")).as_py()
        seen = marks[role] or shared
        decimal: DecimalMark = "." if not has_commas else next(iter(seen)) if len(seen) == 1 else ""
        found[role] = parse(column.values, decimal).take(column.index)
    return found


def parse(texts: pa.Array, decimal: DecimalMark = ".") -> Intervals:
    """
    >>> parse(pa.array(["3,5 - 5.0 mmol/L", ">=60", "1:40"]))[:2]
    (array([ 3.5, 60. ,  nan], dtype=float32), array([ 5., inf, nan], dtype=float32))
    """
    found = Intervals.none(len(texts))
    is_plain = _matches(texts, _PLAIN) & (decimal != ",")
    found.least[is_plain] = found.most[is_plain] = _floats(texts.filter(is_plain))
    # Normalising turns wide digits and odd spaces into plain ones, but would make 103 of 10³.
    rest = pc.replace_substring_regex(texts.filter(~is_plain), r"\p{No}", "^")
    rest = pc.utf8_lower(pc.utf8_normalize(rest, "NFKC"))
    for pattern, replacement in _RESPELLED:
        rest = pc.replace_substring_regex(rest, pattern, replacement)
    parts = pc.extract_regex(rest, _INTERVAL)
    sign, first, second = (pc.fill_null(pc.struct_field(parts, name), "") for name in ("sign", "first", "second"))
    (least, doubt), (most, more_doubt) = _numbers(first, decimal), _numbers(second, decimal)
    is_range = ~_matches(second, "^$")
    most = np.where(is_range, most, least)
    least[np.isnan(most) | (is_range & _matches(sign, "[<>]"))] = np.nan
    read = with_operators(Intervals(least, np.where(np.isnan(least), least, most), doubt | more_doubt), Column.of(sign))
    for whole, part in zip(found, read, strict=True):
        whole[~is_plain] = part
    return found


def with_operators(values: Intervals, operators: Column) -> Intervals:
    """Each single number becomes all that its row's operator allows."""
    is_single = values.least == values.most
    below, up_to, above, from_, unequal = (
        is_single & operators.matches(rf"(?i)({'|'.join(spellings)})(\.0+)?") for spellings in _SIGNS.values()
    )
    least = np.select([below | up_to, above, unequal], [-INFINITY, _next(values.least, 1), np.nan], values.least)
    most = np.select([above | from_, below, unequal], [INFINITY, _next(values.most, -1), np.nan], values.most)
    return Intervals(least.astype(np.float32), most.astype(np.float32), values.ambiguous)


def reference_ranges(read: Mapping[str, Intervals], columns: Mapping[str, Column], rows: int) -> Intervals:
    """From `low` and `high`, where a blank is no limit, or else from a `range` that is more than one number."""
    low, high, whole = (read.get(role) or Intervals.none(rows) for role in ("low", "high", "range"))
    # Either bound's cell may hold the whole range.
    least = np.fmax(low.least, np.where(high.least == high.most, np.nan, high.least))
    most = np.fmin(high.most, np.where(low.least == low.most, np.nan, low.most))
    bounds = Intervals(np.fmax(least, -INFINITY), np.fmin(most, INFINITY), low.ambiguous | high.ambiguous)
    has_bounds = low.known | high.known
    for role in {"low", "high"} & columns.keys():
        has_bounds &= read[role].known | columns[role].matches(_NO_LIMIT)
    found = bounds.replaced(~has_bounds, whole._replace(ambiguous=whole.ambiguous | bounds.ambiguous))
    is_one_number = ~has_bounds & (whole.least == whole.most)
    found.least[is_one_number] = found.most[is_one_number] = np.nan
    return found


def _numbers(texts: pa.Array, decimal: DecimalMark) -> tuple[Numbers, Mask]:
    comma_groups, dot_groups = _matches(texts, _GROUPED % (",", r"\.")), _matches(texts, _GROUPED % (r"\.", ","))
    one_comma = _matches(texts, _ONE_GROUP % ",")
    comma_groups &= ~one_comma | (decimal == ".")
    dot_groups &= ~_matches(texts, _ONE_GROUP % r"\.") | (decimal == ",")
    texts = pc.if_else(comma_groups, pc.replace_substring(texts, ",", ""), texts)
    texts = pc.if_else(dot_groups, pc.replace_substring(texts, ".", ""), texts)
    texts = pc.utf8_ltrim(pc.replace_substring(texts, ",", "."), "+")
    ambiguous = one_comma & (decimal == "")
    readable = _matches(texts, _PLAIN) & ~ambiguous
    numbers = np.full(len(texts), np.nan, np.float32)
    numbers[readable] = _floats(texts.filter(readable))
    return numbers, ambiguous


def _decimal_marks(texts: pa.Array) -> set[DecimalMark]:
    """Only cells that are little but numbers count, since a remark may have any punctuation."""
    texts = texts.filter(_matches(texts, r"^[^\pL]+(\pL\S*)?$"))
    marks: dict[DecimalMark, str] = {".": r"\.", ",": ","}
    return {mark for mark, each in marks.items() if _matches(texts, _SURELY_DECIMAL % (each, each)).any()}


def _floats(texts: pa.Array) -> Numbers:
    numbers = texts.cast(pa.float64()).to_numpy()
    return np.where(np.abs(numbers) < np.finfo(np.float32).max, numbers, np.nan).astype(np.float32)


def _next(numbers: Numbers, direction: int) -> Numbers:
    return np.nextafter(numbers, direction * INFINITY)


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
