"""Telling ICD-9 from ICD-10 where the records do not say. Only codes that start with E or V can be either."""

import re
from collections.abc import Iterable

from kgbuild.vocab.code_systems import without_icd10_marks

_ONLY_ICD9 = re.compile(r"[0-9]{3}\.?[0-9]{0,2}|E[0-9]{3}\.[0-9]?|E9[0-9]{2,3}")
# ICD-9's external causes are E000 to E030 and E800 to E999, and ICD-10's endocrine diseases E00 to E89.
_EITHER = re.compile(r"E(0[0-2][0-9]|030|8[0-9]{2})[0-9]?|V[0-9]{2}\.?[0-9]{0,2}")
_ICD10 = re.compile(r"[A-Z][0-9][0-9A-Z]\.?[0-9A-Z]{0,4}")
_ENOUGH_CODES = 20


def possible_versions(code: str) -> tuple[int, ...]:
    code = code.upper().rstrip("-")
    if (plain := without_icd10_marks(code)) != code:
        return (10,) if _ICD10.fullmatch(plain) else ()
    if _ONLY_ICD9.fullmatch(code):
        return (9,)
    if _EITHER.fullmatch(code):
        return (9, 10)
    return (10,) if _ICD10.fullmatch(code) else ()


def only_version(codes: Iterable[str]) -> int | None:
    """The version of a table in which many codes can only be that one, and none only the other."""
    certain = [versions[0] for versions in map(possible_versions, codes) if len(versions) == 1]
    return certain[0] if len(certain) >= _ENOUGH_CODES and len(set(certain)) == 1 else None
