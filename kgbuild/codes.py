"""The one spelling of a clinical code, and the domain that it belongs to."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

DOMAINS = ("PheCode", "RxNorm", "CCS", "Lab", "Other")
# A result is its test's code with one of these after a colon. `abnormal` is for a flag with no direction.
LAB_LEVELS = ("low", "normal", "high", "abnormal")

_DOMAIN_OF_PREFIX = {
    "PheCode": "PheCode",
    "RXNORM": "RxNorm",
    "CCS": "CCS",
    "LOINC": "Lab",
    "Lab": "Lab",
    "ShortName": "Lab",
    "Other lab": "Lab",
}
_PREFIX_SPELLING = {prefix.casefold(): prefix for prefix in _DOMAIN_OF_PREFIX}
_NUMBER = re.compile(r"([0-9]+)(?:\.([0-9]*?)0*)?")
SCIENTIFIC = r"[1-9][0-9]*([.,][0-9]+)?[Ee]\+?[0-9]{1,2}"
# Floating-point numbers are exact up to this many digits.
_EXACT_DIGITS = 15


def normalise_code(text: str) -> str:
    """Trim a code and respell a known prefix. Any other prefix, or none, stays as typed.

    A known prefix with nothing after it is no code, and gives empty text.

    >>> normalise_code(" phecode: 8.5"), normalise_code("RxNorm:6809"), normalise_code("icd9:008.45")
    ('PheCode:008.5', 'RXNORM:6809', 'icd9:008.45')
    """
    # macOS writes an accent apart from its letter.
    text = unicodedata.normalize("NFC", text)
    typed_prefix, colon, identifier = (part.strip() for part in text.partition(":"))
    prefix = _PREFIX_SPELLING.get(typed_prefix.casefold())
    if not colon or prefix is None:
        return text.strip()
    if not identifier:
        return ""
    identifier = written_in_full(identifier)
    if number := _NUMBER.fullmatch(identifier):
        # Spreadsheets drop and add zeros. No two PheCodes are equal as numbers, and the other two are whole numbers.
        whole, fraction = number.groups()
        if prefix == "PheCode":
            identifier = whole.zfill(3) + (f".{fraction}" if fraction else "")
        elif prefix in ("RXNORM", "CCS") and not fraction:
            identifier = whole
    return f"{prefix}:{identifier}"


def written_in_full(text: str) -> str:
    """The digits of a whole number in scientific notation, if none was lost. Any other text stays as it is.

    R writes so wherever that is shorter, which takes five zeros at the end. Programs that round keep six digits or
    more, or are spreadsheets, which write a capital E. Seven digits of eight are taken for a number that ends in 0.

    >>> [written_in_full(text) for text in ("1e+05", "4.575753e+07", "1.2345678E7", "1.23457e+11", "1.20E+07")]
    ['100000', '45757530', '12345678', '1.23457e+11', '1.20E+07']
    """
    if ("+" not in text and "E" not in text) or not re.fullmatch(SCIENTIFIC, text):
        return text
    mantissa, exponent = re.split("[Ee]", text)
    whole, _, fraction = mantissa.replace(",", ".").partition(".")
    digits, length = whole + fraction, int(exponent) + 1
    if len(whole) > 1 or length > _EXACT_DIGITS or digits[length:].strip("0"):
        return text
    if "+" not in text:
        # Java, and so Spark, write every digit but the last zeros, from ten million up.
        is_exact = "." in text and length > 7
    else:
        is_exact = len(digits) >= length or ("e" in text and (len(digits) < 6 or 7 <= len(digits) == length - 1))
    return digits[:length].ljust(length, "0") if is_exact else text


def domain_of(code: str) -> str:
    """The domain of a normalised code."""
    prefix, colon, _ = code.partition(":")
    return _DOMAIN_OF_PREFIX.get(prefix, "Other") if colon else "Other"


def split_level(code: str) -> tuple[str, str]:
    """The test and the level of a lab result. Any other code has no level.

    >>> split_level("LOINC:2345-7:high"), split_level("Lab:high")
    (('LOINC:2345-7', 'high'), ('Lab:high', ''))
    """
    test, _, level = code.rpartition(":")
    return (test, level) if level in LAB_LEVELS and test and test not in _DOMAIN_OF_PREFIX else (code, "")


def level_names(codes: Iterable[str], names: Mapping[str, str]) -> dict[str, str]:
    """For the lab results among the codes, if they or their tests are named.

    >>> level_names(["Lab:1:low", "Lab:2:low", "Lab:1"], {"Lab:1": "Sodium"})
    {'Lab:1:low': 'Sodium, low'}
    """
    results = ((code, test, level) for code in codes for test, level in [split_level(code)] if level)
    return {
        code: names.get(code) or f"{names[test]}, {level}"
        for code, test, level in results
        if code in names or test in names
    }
