"""What each vocabulary's codes look like, and what a spreadsheet makes of them."""

import re
from collections.abc import Iterable
from typing import Literal

from kgbuild.events.rollup.icd_version import possible_versions

PROCEDURE_SHAPES = {"ICD9Proc": r"[0-9]{2}\.?[0-9]{1,2}", "ICD10PCS": r"\w{7}", "CPT4": r"\w{5}(-\w\w)?"}
_PCS = r"(0[0-9]{6}|[0-9](?=.*[A-Z])[0-9A-Z]{6}|[BCDFGHX][0-9A-Z]{6})"
_CPT = r"([0-9]{4}[0-9A-Z]|[A-Z][0-9]{4})(-\w\w)?"
_SHAPES = {
    "ICD9Proc": PROCEDURE_SHAPES["ICD9Proc"],
    "ICD10PCS": _PCS,
    "CPT4": _CPT,
    "Procedure": f"{PROCEDURE_SHAPES['ICD9Proc']}|{_PCS}|{_CPT}",
    "NDC": r"[0-9]{9,11}|[0-9]{4,5}-[0-9*]{3,4}-[0-9*]{1,2}",
    "RxNorm": r"[1-9][0-9]{0,7}",
    # LOINC also numbers its parts, answers and groups.
    "LOINC": r"[0-9]{1,7}-[0-9]|(L[APGL]|MTHU)[0-9]+(-[0-9])?",
    "PheCode": r"[0-9]{3,4}(\.[0-9]{1,3})?|[A-Z]{2}_[0-9.]+",
    "CCS": r"[1-9][0-9]{0,2}",
    "SNOMED": r"[0-9]{6,18}",
}
_VERSIONS = {"ICD": {9, 10}, "ICD9CM": {9}, "ICD10": {10}, "ICD10CM": {10}, "ICD10WHO": {10}}
# No diagnosis starts with a digit and is so long, has a letter second, or ends in Z.
_ONLY_PCS = re.compile(rf"(?i)(?={_PCS}$)([0-9].*|.[A-Z].*|.*Z)")

_MONTH = "(Jan|Feb|M[aä]r|Mrz|Apr|Ma[iy]|Jun|Jul|Aug|Sep|O[ck]t|Nov|De[cz])"
_AS_A_DATE = re.compile(rf"{_MONTH}[- ]([0-9]{{2}}){{1,2}}|[0-9]{{1,2}}(-|\. ){_MONTH}(-[0-9]{{2,4}})?")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?[Ee]\+[0-9]{2,3}")
_FIRST_OF_A_MONTH = [
    re.compile(rf"{date}([T ]0?0:00(:00)?)?")
    for date in (
        r"(?P<year>[0-9]{4})[-/]0?(?P<month>[1-9])([-/]0?1)?",
        r"0?(?P<month>[1-9])[/-]0?1[/-](?P<year>[0-9]{4})",
        r"0?1[/.-]0?(?P<month>[1-9])[/.-](?P<year>[0-9]{4})",
    )
]
_ZERO_KEPT = re.compile(r"0[0-9]{1,2}\.?[0-9]*|[0-9]+\.[0-9]0")
_ZERO_LOST = re.compile(r"[1-9](\.[0-9]{1,2})?|[1-9][0-9]")


def has_shape(vocabulary: str, code: str) -> bool:
    if vocabulary in _VERSIONS:
        return not _VERSIONS[vocabulary].isdisjoint(possible_versions(code))
    return vocabulary in _SHAPES and re.fullmatch(_SHAPES[vocabulary], code.upper()) is not None


def is_only_pcs(code: str) -> bool:
    return _ONLY_PCS.fullmatch(code) is not None


def zeros_of(codes: Iterable[str]) -> Literal["lost", "kept", "unknown"]:
    """Whether a column of ICD-9 codes shows that it has been stored as numbers, or that it never has."""
    codes = list(codes)
    if any(map(_ZERO_LOST.fullmatch, codes)):
        return "lost"
    return "kept" if any(map(_ZERO_KEPT.fullmatch, codes)) else "unknown"


def spreadsheet_damage(code: str) -> str:
    """What a spreadsheet has made of this code, if that shows."""
    if _AS_A_DATE.fullmatch(code):
        return "dates, as 2345-7 becomes Jul-45"
    return "rounded numbers, such as 1.23457E+11" if _ROUNDED.fullmatch(code) else ""


def mended_loinc(text: str) -> str:
    """A spreadsheet takes 2345-7 for July 2345. If it wrote the whole year, the check digit confirms the code.

    >>> mended_loinc("7/1/2345"), mended_loinc("2345-07-01"), mended_loinc("2345-08-01")
    ('2345-7', '2345-7', '2345-08-01')
    """
    for date in filter(None, (pattern.fullmatch(text) for pattern in _FIRST_OF_A_MONTH)):
        if _check_digit(date["year"]) == int(date["month"]):
            return f"{date['year']}-{date['month']}"
    return text


def _check_digit(number: str) -> int:
    """Luhn's, which LOINC uses."""
    doubled = "".join(str(int(digit) * (2 - place % 2)) for place, digit in enumerate(reversed(number)))
    return -sum(map(int, doubled)) % 10
