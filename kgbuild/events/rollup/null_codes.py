"""How exports write that a row has no code."""

import re

from kgbuild.events.rollup.vocabulary_names import split_prefix

# Of databases, SAS and Stata, pandas and R, and spreadsheets.
_NULL = r"[(\[<{]?null[)\]>}]?|\\+N|[-.?]+|\.[a-z_]|<NA>|N/A|NA_(character|integer|real)_"
_NULL += r"|[(\[<](blank|empty|none|missing|undefined)[)\]>]"
_SPREADSHEET_ERROR = r"#(N/A|NA|NULL!|VALUE!|REF!|NAME\?|NUM!|DIV/0!|#+)"
_NEVER_A_CODE = re.compile(f"(?i)([^:/]+(:|//?) *)?({_NULL}|{_SPREADSHEET_ERROR})")
# Surveys write -9, -7 and the like for blank, refused and unknown.
_SURVEY_BLANK = re.compile(r"-0*([1-9]|1[35]|9{2,})(\.0+)?")
_NOT_A_STANDARD_CODE = re.compile(r"(?i)|NA|NaN|NaT|None|nil|missing|unknown|UNK|undefined|~")


def is_null(text: str) -> bool:
    """Whether this is no code whatever its vocabulary. `NA` may be one: it is sodium.

    >>> [is_null(text) for text in ("(null)", "ICD9:.", "PheCode:NA", "NA", "Lab:NA")]
    [True, True, True, False, False]
    """
    if not text or _NEVER_A_CODE.fullmatch(text):
        return True
    vocabulary, rest = split_prefix(text) if ":" in text else (None, text)
    return vocabulary is not None and is_blank(vocabulary, rest)


def is_blank(vocabulary: str, text: str) -> bool:
    """Whether this, though it could be some site's own code, is none in this vocabulary."""
    if not text or is_survey_blank(text):
        return True
    return vocabulary not in ("Lab", "MimicLab") and _NOT_A_STANDARD_CODE.fullmatch(text) is not None


def is_survey_blank(text: str) -> bool:
    return _SURVEY_BLANK.fullmatch(text) is not None
