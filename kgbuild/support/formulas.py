"""Keeping a spreadsheet from running a CSV file's text as a formula."""

import re

# Spreadsheets skip blanks before the sign, and some take a full-width one. Text that has an apostrophe there already
# gets another, so that taking one off always gives the original.
_FORMULA = re.compile(r"'*[\s\x00-\x1f\u200b\ufeff]*[-=+@\uff0d\uff1d\uff0b\uff20]")


def as_text(text: str) -> str:
    """With an apostrophe before it, if it could be run.

    >>> as_text("=1+1"), as_text("5'-nucleotidase")
    ("'=1+1", "5'-nucleotidase")
    """
    return f"'{text}" if _FORMULA.match(text) else text


def original_text(text: str) -> str:
    """Undoes `as_text`, for a file of kgbuild's that is read back."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
