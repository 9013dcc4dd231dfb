"""From a column of patient identifiers to the hashes that stand for them."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.codes import SCIENTIFIC, written_in_full
from kgbuild.events import blake2b
from kgbuild.tables import MISSING, Column

# What is still so after `normalise_ids` has lost digits.
ROUNDED_BY_A_SPREADSHEET = r"\d([.,]\d+)?[Ee]\+\d\d"
ROUNDED_IDENTIFIER = (
    "the patient identifier is in scientific notation, so different patients may have become one. "
    "Export the column again as text."
)
_AS_READR_WRITES = re.compile(r"([1-9][0-9]{0,8})e([3-9])")
_SIX_DIGITS_OR_MORE = re.compile(r"([1-9])[.,]([0-9]{5,})e\+(0[0-9]|1[0-4])")


def hash_patients(identifiers: Iterable[str]) -> NDArray[np.uint64]:
    """The numbers that assign patients to folds. Stored counts depend on them, so the hash must never change."""
    digests = b"".join([hashlib.blake2b(identifier.encode(), digest_size=8).digest() for identifier in identifiers])
    return np.frombuffer(digests, "<u8")


def hash_row_numbers(rows: Iterable[int]) -> NDArray[np.uint64]:
    """For a table in which each row is a patient. No identifier has a line break."""
    return hash_patients(f"\nrow {number}" for number in rows)


def hash_column(identifiers: pa.LargeStringArray, compiled_from: int = 20_000) -> NDArray[np.uint64]:
    """The same hashes. Small cohorts are spared the wait for compiling."""
    if len(identifiers) < compiled_from or pc.max(pc.binary_length(identifiers)).as_py() > blake2b.BLOCK_BYTES:
        return hash_patients(identifiers.to_pylist())
    _, offsets, text = identifiers.buffers()
    own = np.frombuffer(offsets, np.int64, len(identifiers) + 1, 8 * identifiers.offset)
    return blake2b.digests(own, np.frombuffer(text, np.uint8))


def normalise_ids(identifiers: Column) -> Column:
    """pandas writes 7 as 7.0 and R writes 100000 as 1e+05, perhaps in only one of a patient's files."""
    values = numbers_in_full(identifiers.values)
    if not pc.all(pc.string_is_ascii(values)).as_py():
        values = pc.utf8_normalize(values, "NFKC")
    if pc.any(pc.ends_with(values, ".0")).as_py():
        values = pc.replace_substring_regex(values, r"^(\d+)\.0$", r"\1")
    return identifiers if values is identifiers.values else identifiers.with_values(values)


def numbers_in_full(values: pa.Array) -> pa.Array:
    """A column's distinct values, without scientific notation where that has lost nothing."""
    is_scientific = pc.match_substring_regex(values, f"^-?{SCIENTIFIC}$")
    if not pc.any(is_scientific).as_py():
        return values
    texts, others = values.filter(is_scientific).to_pylist(), values.filter(pc.invert(is_scientific))
    # Among identifiers with letters in them, 12e3 is one more.
    all_numbers = pc.all(pc.match_substring_regex(others, f"^(-?[0-9]+|{MISSING})$")).as_py()
    numbers = [_in_full(text, among_numbers=bool(all_numbers)) for text in texts]
    if doubtful := {text: number for text in texts if (number := _if_not_rounded(text))}:
        # A program that wrote one number whole did not round another that is no longer.
        whole = [*others.to_pylist(), *(new for old, new in zip(texts, numbers, strict=True) if old not in doubtful)]
        longest = max((len(each) for each in whole if each.isdigit() and not each.endswith("0")), default=0)
        for place, text in enumerate(texts):
            if text in doubtful and len(doubtful[text]) <= longest:
                numbers[place] = doubtful[text]
            elif text in doubtful and len(doubtful) > 1:
                # Only one number in ten ends in 0.
                numbers[place] = text
    return pc.replace_with_mask(values, is_scientific, pa.array(numbers, values.type))


def _in_full(text: str, *, among_numbers: bool) -> str:
    sign, number = ("-", text[1:]) if text.startswith("-") else ("", text)
    if among_numbers and (short := _AS_READR_WRITES.fullmatch(number)):
        return sign + short[1] + "0" * int(short[2])
    return sign + written_in_full(number)


def _if_not_rounded(text: str) -> str:
    """Of a number that has as many digits as rounding leaves, and lacks some."""
    if (match := _SIX_DIGITS_OR_MORE.fullmatch(text)) and len(match[2]) < int(match[3]):
        return match[1] + match[2].ljust(int(match[3]), "0")
    return ""


@dataclass
class ZeroPadding:
    """The lengths of each file's numeric identifiers, to notice when one file has lost the zeros that another has."""

    _padded: dict[str, int] = field(default_factory=dict)
    _shortest: dict[str, int] = field(default_factory=dict)

    def note(self, file: str, identifiers: Column) -> None:
        numeric = identifiers.values.filter(pc.ascii_is_decimal(identifiers.values))
        if len(numeric):
            lengths = pc.binary_length(numeric)
            self._shortest[file] = min(pc.min(lengths).as_py(), self._shortest.get(file, 2**31))
            longest_padded = pc.max(lengths.filter(pc.starts_with(numeric, "0"))).as_py()
            self._padded[file] = max(longest_padded or 0, self._padded.get(file, 0))

    def differs(self) -> bool:
        by_length = sorted(self._shortest, key=self._shortest.__getitem__)[:2]
        return any(
            self._shortest[other] < width
            for file, width in self._padded.items()
            for other in by_length
            if other != file
        )
