"""The names by which users and their files say what a code is."""

import re

from kgbuild.errors import InputError

# Three of these leave something open: the ICD version, the edition of ICD-10, and the kind of procedure code.
_ALIASES = {
    "ICD": ("icd", "diagnosis", "dx"),
    "ICD9CM": ("icd9cm", "icd9", "icd09", "icd9dx", "9", "09"),
    # Medicare files write 0 for ICD-10.
    "ICD10": ("icd10", "icd10dx", "10", "0"),
    "ICD10CM": ("icd10cm",),
    "ICD10WHO": ("icd10who", "who"),
    "Procedure": ("procedure", "icdproc", "px"),
    "ICD9Proc": ("icd9proc", "icd9pcs", "icd9px", "icd9procedure"),
    "ICD10PCS": ("icd10pcs", "icd10proc", "icd10px", "icd10procedure"),
    "CPT4": ("cpt4", "cpt", "hcpcs"),
    "NDC": ("ndc",),
    "RxNorm": ("rxnorm", "rxcui"),
    "Lab": ("lab", "locallab"),
    "MimicLab": ("mimiclab",),
    "LOINC": ("loinc",),
    "PheCode": ("phecode",),
    "CCS": ("ccs",),
}
_NAMED = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
_AS_PROCEDURE = {"ICD9CM": "ICD9Proc", "ICD10": "ICD10PCS", "ICD10CM": "ICD10PCS"}
_PROCEDURES = ("Procedure", "ICD9Proc", "ICD10PCS")

DIAGNOSES = ("ICD", "ICD9CM", "ICD10", "ICD10CM", "ICD10WHO")
# In these a code's zeros are part of it, so a column of numbers has lost something.
TEXT_ONLY = (*DIAGNOSES, *_PROCEDURES)
# Each code says for itself, as in ICD9:250.00 or NDC/00002080001.
PREFIXED = "prefixed"
LEAVE_SOMETHING_OPEN = (None, "ICD", "ICD10", "Procedure")


def vocabulary_named(text: str) -> str | None:
    return _NAMED.get(re.sub(r"\.0$|[\W_]", "", text.casefold()))


def check_vocabulary(text: str | None) -> None:
    if text and text != PREFIXED and vocabulary_named(text) is None:
        raise InputError(f"{text!r} is not a vocabulary that kgbuild knows. Give {', '.join(_ALIASES)} or {PREFIXED}.")


def narrowed(known: str | None, stated: str) -> str | None:
    """What a code is, from what its column's name says and what the row or an option adds: 9 means ICD-9, say."""
    named = vocabulary_named(stated)
    if known in _PROCEDURES and named in DIAGNOSES:
        return _AS_PROCEDURE.get(named, known)
    if known in DIAGNOSES and (named == "ICD" or (named == "ICD10" and known.startswith("ICD10"))):
        return known
    if known not in (None, PREFIXED, *TEXT_ONLY) and named in DIAGNOSES:
        # The ICD version of a claim says nothing about its drug or CPT column.
        return known
    return named or known


def split_prefix(code: str) -> tuple[str | None, str]:
    """The vocabulary that a code starts with, if any, and the rest of it."""
    prefix, *rest = re.split(r"\s*(?::|//?)\s*", code, maxsplit=1)
    named = vocabulary_named(prefix) if rest and prefix[:1].isalpha() else None
    return (named, rest[0]) if named else (None, code)
