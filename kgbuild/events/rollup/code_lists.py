"""Cells that hold several codes, such as eICU's "428.0, I50.9"."""

import re
from collections.abc import Sequence

from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.mapped_code import NO_CODE, MappedCode
from kgbuild.events.rollup.null_codes import is_blank, is_null
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, TEXT_ONLY, split_prefix

_MAY_BE_A_LIST = re.compile(r"""[,;|\s\[{("'†+/^~&]""")
# As JSON, Python, NumPy, PostgreSQL and R write a list, and as a formula that keeps a spreadsheet from changing a code.
_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|c?\((.*)\)|=(\".*\")")
_PLAIN_SEPARATOR = re.compile(r"\s*(?:[;|]|,\s)\s*")
# A comma may also be a decimal mark, and a space may stand in a code. A dagger may be followed at once by its asterisk.
_ANY_SEPARATOR = re.compile(r"\s*[;|,]\s*|(?<![:\s])\s+|(?<=[†+])(?=[A-Z])")
# These are part of other vocabularies' codes, or of the dates that a spreadsheet makes of them.
_ICD_SEPARATOR = re.compile(r"\s*[/^~&+]\s*")
_WITH_A_PREFIX = re.compile(r"[A-Za-z][\w-]*:(?=.*[0-9])[\w.-]+")
_THOUSANDS = re.compile(r"[0-9]{1,3}(,[0-9]{3})+")
_LIKE_A_CODE = re.compile(r"(?=.*[0-9])[^\s,]+")


def codes_in(cell: str, vocabulary: str | None) -> list[str]:
    """The codes of a cell that is plainly a list of them. Any other cell is one code.

    >>> codes_in("['428.0', 'I50.9']", "ICD"), codes_in("250,00", "ICD"), codes_in("Sodium, urine", "Lab")
    (['428.0', 'I50.9'], ['250,00'], ['Sodium, urine'])
    """
    is_one = vocabulary == "DrugName" or (vocabulary == "RxNorm" and _THOUSANDS.fullmatch(cell))
    if is_one or not _MAY_BE_A_LIST.search(cell):
        return [cell]
    listed = _BRACKETED.fullmatch(cell)
    inner = "".join(filter(None, listed.groups())) if listed else cell
    for separator in (_ANY_SEPARATOR, _PLAIN_SEPARATOR, *([_ICD_SEPARATOR] if vocabulary in TEXT_ONLY else [])):
        parts = [part.strip("'\" ") for part in separator.split(inner)]
        codes = [part for part in parts if not is_null(part) and not is_blank(vocabulary or "", part)]
        sure = [_is_a_code(each, vocabulary) for each in codes]
        if all(sure) and (codes or vocabulary not in (None, "Lab") or all(map(is_null, parts))):
            return codes
        # One misspelt code does not cost its neighbours.
        if separator is _PLAIN_SEPARATOR and vocabulary and any(sure) and all(map(_LIKE_A_CODE.fullmatch, codes)):
            return codes
    return [cell]


def joined(parts: Sequence[MappedCode]) -> MappedCode:
    """The codes of one cell are siblings: often they are one diagnosis in two vocabularies."""
    parts = [part for part in dict.fromkeys(parts) if part is not NO_CODE]
    if len(parts) < 2:
        return parts[0] if parts else NO_CODE
    if faulty := next((part for part in parts if part.problem), None):
        return faulty
    codes = tuple(sorted({code for part in parts for code in part.codes}))
    return next((part for part in parts if part.codes), parts[0])._replace(codes=codes, parts=tuple(parts))


def _is_a_code(text: str, vocabulary: str | None) -> bool:
    prefix, code = split_prefix(text)
    if prefix:
        return _LIKE_A_CODE.fullmatch(code) is not None and not re.search("[;|]", code)
    if _WITH_A_PREFIX.fullmatch(text):
        return True
    if vocabulary in TEXT_ONLY:
        return has_shape("ICD" if vocabulary in DIAGNOSES else "Procedure", code)
    return vocabulary is not None and has_shape("LOINC" if vocabulary == "Lab" else vocabulary, code)
