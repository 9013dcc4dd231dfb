"""Whether a column's labels are its real values, as for a sex stored as 1 and 2, or only describe its values."""

import re
from collections.abc import Collection, Mapping

_NO_ANSWER = re.compile(
    r"(?i)\W*(missing|unknown|refused|(don.?t|do not) know|no answer|n/?a|invalid|blank"
    r"|not (applicable|stated|known|recorded|reported|available|ascertained|specified))\W*"
)
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,9}")
_LIKE_A_CODE = re.compile(r"\S*[0-9]\S*")
# Columns of these hold small numbers that mean the same in every file.
_OF_REAL_NUMBERS = re.compile(r"(.*_)?(ccs[0-9]*|phecodes?|month|day|days|year|count)(_.*)?")
_FEW, _SMALL = 20, 100
_MOST = 0.9


def replacements(column: str, labels: Mapping[str, str], values: Collection[str]) -> tuple[dict[str, str], bool]:
    """The text to read in place of some of the column's values, and whether that is their labels.

    >>> replacements("sex", {"1": "Male", "2": "Female", "9": "Unknown"}, ["1", "2"])
    ({'1': 'Male', '2': 'Female', '9': 'Unknown'}, True)
    >>> replacements("age", {"90": "90 or older", "99": "Refused"}, ["40", "41", "52", "90", "99"])
    ({'99': ''}, False)
    >>> replacements("rxcui", {"6809": "metformin", "1191": "aspirin"}, ["6809", "1191"])
    ({}, False)
    """
    blanks = {value: "" for value, label in labels.items() if _NO_ANSWER.fullmatch(label)}
    named = {int(value): label for value, label in labels.items() if value not in blanks and _WHOLE.fullmatch(value)}
    answers = [value for value in values if value not in blanks]
    if 2 * sum(value in labels and bool(_WHOLE.fullmatch(value)) for value in answers) <= len(answers):
        return blanks, False
    # Stata's `encode` numbers texts from 1, and a questionnaire numbers its answers.
    numbers_them = min(named) <= 1 and max(named) <= 2 * len(named)
    numbers_them |= len(named) <= _FEW and max(map(abs, named)) < _SMALL
    are_codes = sum(bool(_LIKE_A_CODE.fullmatch(label.strip())) for label in named.values()) >= _MOST * len(named)
    if are_codes or (numbers_them and not _OF_REAL_NUMBERS.fullmatch(column)):
        return dict(labels), True
    return blanks, False
