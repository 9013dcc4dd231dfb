"""The code systems that records come in, and the one spelling by which each is looked up."""

import re
import unicodedata
from typing import Literal, get_args

from kgbuild.codes import written_in_full
from kgbuild.vocab.drugs.words import phrase

# ICD10 is WHO's, and CPT4 includes HCPCS. MIMIC's lab ids are apart from other sites' because the numbers overlap.
# An Ingredient is one of RxNorm's, on its way to an ATC class.
System = Literal[
    "ICD9CM", "ICD10CM", "ICD10", "ICD9Proc", "ICD10PCS", "CPT4", "SNOMED", "NDC", "RxNorm", "DrugName", "Ingredient",
    "Lab", "MimicLab",
]  # fmt: skip

SYSTEMS: tuple[System, ...] = get_args(System)
DIAGNOSES: tuple[System, ...] = ("ICD9CM", "ICD10CM", "ICD10")
TARGET_PREFIX: dict[System, str] = {
    "ICD9CM": "PheCode",
    "ICD10CM": "PheCode",
    "ICD10": "PheCode",
    "ICD9Proc": "CCS",
    "ICD10PCS": "CCS",
    "CPT4": "CCS",
    "SNOMED": "PheCode",
    "NDC": "RXNORM",
    "RxNorm": "RXNORM",
    "DrugName": "RXNORM",
    "Ingredient": "ATC",
    "Lab": "LOINC",
    "MimicLab": "LOINC",
}

_ALIASES: dict[str, System] = {"icd9": "ICD9CM", "icd10who": "ICD10", "cpt": "CPT4", "hcpcs": "CPT4", "rxcui": "RxNorm"}
_ALIASES |= {system.casefold(): system for system in SYSTEMS}
_ICD10 = re.compile(r"[A-Z][0-9][0-9A-Z]")
_BEFORE_THE_DOT: dict[System, re.Pattern[str]] = {
    "ICD9CM": re.compile(r"E?[0-9]{3}|V[0-9]{2}"),
    "ICD10CM": _ICD10,
    "ICD10": _ICD10,
    "ICD9Proc": re.compile(r"[0-9]{2}"),
}
_SHAPES: dict[System, re.Pattern[str]] = {
    "ICD9CM": re.compile(r"[0-9]{3,5}|V[0-9]{2,4}|E[0-9]{3,4}"),
    "ICD10CM": re.compile(r"[A-Z][0-9][0-9A-Z]{1,5}"),
    "ICD10": re.compile(r"[A-Z][0-9]{2,4}"),
    "ICD9Proc": re.compile(r"[0-9]{2,4}"),
    "ICD10PCS": re.compile(r"[0-9A-Z]{7}"),
    "CPT4": re.compile(r"[0-9]{4}[0-9A-Z]|[A-Z][0-9]{4}"),
    "NDC": re.compile(r"[0-9]{10,11}"),
    **dict.fromkeys(("RxNorm", "Ingredient", "SNOMED"), re.compile(r"[0-9]+")),
}
_BRITISH = re.compile(r"([A-Z][0-9]{2})\.?X(?:[- ]?[DA])?|([A-Z][0-9]{2}\.?[0-9]{1,2})[- ]+[DA]")
_WHOLE_NUMBER = re.compile(r"([0-9]+)(?:\.0+)?")
_NDC_PARTS = re.compile(r"([0-9]{4,5})[- ]([0-9*]{3,4})[- ]([0-9*]{1,2})")


def system_named(name: str) -> System | None:
    """The system with this name, whatever its case and punctuation."""
    return _ALIASES.get(re.sub(r"[\W_]", "", name.casefold()))


def standard_form(system: System, code: str) -> str:
    """The spelling used for look-ups, or empty text for a missing code.

    A dot in the wrong place is kept, so that the code matches nothing: `8.45` was once 008.45, and 845 is a sprain.

    >>> standard_form("ICD10CM", "i73.9"), standard_form("ICD9CM", "8.45"), standard_form("NDC", "0002-0800-01")
    ('I739', '8.45', '00002080001')
    """
    if system == "DrugName":
        return phrase(code)
    code = code.strip() if system.startswith("ICD") else written_in_full(code.strip())
    if system in ("Lab", "MimicLab"):
        return code
    code = (code if code.isascii() else unicodedata.normalize("NFKC", code)).upper()
    if system == "NDC":
        return _ndc(code)
    if system in ("RxNorm", "Ingredient", "SNOMED"):
        return number[1].lstrip("0") if (number := _WHOLE_NUMBER.fullmatch(code)) else code
    if system == "CPT4":
        # Anaesthesia codes start at 00100. What follows a hyphen is a modifier.
        number = re.fullmatch(r"([0-9]{3,5})(?:\.0+)?", code)
        return number[1].zfill(5) if number else re.sub(r"(?<=^\w{5})-\w\w$", "", code)
    if system in ("ICD10", "ICD10CM"):
        code = without_icd10_marks(code)
    if system == "ICD10":
        # In ICD-10-CM, a letter in this place is part of the code.
        code = re.sub(r"^([A-Z][0-9]{2}\.?[0-9])[DA]$", r"\1", code)
    category, dot, rest = code.partition(".")
    if dot and system in _BEFORE_THE_DOT and _BEFORE_THE_DOT[system].fullmatch(category) and "." not in rest:
        return category + rest
    return code


def dotted(system: System, standard: str) -> str:
    """A well-formed code as people write it.

    >>> dotted("ICD9CM", "E8889"), dotted("ICD9CM", "250"), dotted("ICD10CM", "E119"), dotted("ICD9Proc", "3615")
    ('E888.9', '250', 'E11.9', '36.15')
    """
    start = _BEFORE_THE_DOT[system].match(standard) if system in _BEFORE_THE_DOT else None
    return f"{start[0]}.{standard[start.end() :]}".removesuffix(".") if start else standard


def without_icd10_marks(code: str) -> str:
    """Daggers and asterisks mark cause and manifestation. British records write D and A for them, and pad with an X.

    >>> [without_icd10_marks(code) for code in ("E11.2†", "N083 A", "G01XA", "I10.X", "C84.7A")]
    ['E11.2', 'N083', 'G01', 'I10', 'C84.7A']
    """
    return marked[1] or marked[2] if (marked := _BRITISH.fullmatch(code := code.strip("†‡*+! "))) else code


def is_well_formed(system: System, standard: str) -> bool:
    return system not in _SHAPES or _SHAPES[system].fullmatch(standard) is not None


def ndc_readings(digits: str) -> set[str]:
    """The 11-digit codes that 10 digits without hyphens can stand for: 4-4-2, 5-3-2 and 5-4-1."""
    return {f"{digits[:cut]}0{digits[cut:]}" for cut in (0, 5, 9)}


def _ndc(code: str) -> str:
    if (parts := _NDC_PARTS.fullmatch(code)) and len(code) >= 12:
        code = (parts[1].zfill(5) + parts[2].zfill(4) + parts[3].zfill(2)).replace("*", "0")
    elif number := _WHOLE_NUMBER.fullmatch(code):
        # Under 10 digits, it was stored as a number and lost its leading zeros.
        code = number[1] if len(number[1]) >= 10 else number[1].zfill(11)
    return code if code.strip("0-") else ""
