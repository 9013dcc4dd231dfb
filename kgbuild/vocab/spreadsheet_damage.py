"""Signs that a map's ICD codes have been stored as numbers, which makes different codes one."""

import re
from collections.abc import Callable

from kgbuild.errors import InputError
from kgbuild.vocab.code_systems import System, standard_form
from kgbuild.vocab.map_table import CodeMap

_CURE = "Use the publisher's file as it came, or import the column into the spreadsheet as text."
_LOST_LEADING_ZEROS: dict[System, re.Pattern[str]] = {
    "ICD9CM": re.compile(r"[0-9]{1,2}([.,][0-9]{1,2})?"),
    "ICD9Proc": re.compile(r"[0-9]([.,][0-9]{1,2})?"),
    "ICD10PCS": re.compile(r"[0-9]{1,6}|[0-9.,]+E[+-][0-9]+"),
}
_DECIMAL = re.compile(r"[0-9]+\.[0-9]+")
# About one ICD-9 code in six ends in a zero, so this many without one are no accident.
_TOO_MANY_WITHOUT_A_ZERO = 100


def refuse_spreadsheet(system: System, pairs: CodeMap, place: Callable[[str], str]) -> None:
    if not system.startswith("ICD"):
        return
    spellings: dict[str, str] = {}
    for code, targets in pairs.items():
        if system in _LOST_LEADING_ZEROS and _LOST_LEADING_ZEROS[system].fullmatch(code):
            raise InputError(
                f"{place(code)}: the {system} code {code!r} has lost its zeros, as happens in a spreadsheet, so "
                f"different codes may have become one. {_CURE}"
            )
        other = spellings.setdefault(code.upper().replace(".", ""), code)
        if pairs[other] != targets and _are_two_spellings(system, code, other):
            raise InputError(
                f"{place(code)}: {other!r} and {code!r} are one {system} code, but map to different things. "
                f"Keep one spelling. {_CURE}"
            )
    if system in ("ICD9CM", "ICD9Proc"):
        _refuse_lost_trailing_zeros(system, pairs, place)


def _are_two_spellings(system: System, code: str, other: str) -> bool:
    return code.upper() != other.upper() and standard_form(system, code) == standard_form(system, other)


def _refuse_lost_trailing_zeros(system: System, pairs: CodeMap, place: Callable[[str], str]) -> None:
    """250, 250.0 and 250.00 all become 250, or all 250.0, which then has the targets of all three."""
    decimals = [code for code in pairs if _DECIMAL.fullmatch(code)]
    if not decimals or any(re.search(r"^0|^[0-9]+\.[0-9]0$", code) for code in pairs):
        return
    short = re.compile(r"[0-9]{3}(\.[0-9])?" if system == "ICD9CM" else r"[0-9]{2}(\.[0-9])?")
    merged = [code for code, targets in pairs.items() if len(targets) > 1 and short.fullmatch(code)]
    many = len(decimals) >= _TOO_MANY_WITHOUT_A_ZERO and not any(code.endswith("0") for code in decimals)
    if merged or many:
        code = (merged or decimals)[0]
        sign = f"{code!r} has several targets and no code" if merged else "no code"
        raise InputError(
            f"{place(code)}: {sign} ends in a zero as 250.00 does, so a spreadsheet seems to have dropped the "
            f"zeros and made different codes one. {_CURE}"
        )
