"""The names by which users and their files say what a code is."""

import re

from kgbuild.errors import InputError

# Three of these leave something open: the ICD version, the edition of ICD-10, and the kind of procedure code.
_ALIASES = {
    "ICD": ("icd", "diagnosis", "diagnoses", "dx"),
    "ICD9CM": ("icd9cm", "icd9", "icd09", "icd9dx", "icd9cmdx", "icd9diag", "icd9diagnosis", "9", "09"),
    # Medicare files write 0 for ICD-10.
    "ICD10": ("icd10", "icd10dx", "icd10diag", "icd10diagnosis", "10", "0"),
    "ICD10CM": ("icd10cm", "icd10cmdx"),
    "ICD10WHO": ("icd10who", "who"),
    "Procedure": ("procedure", "procedures", "icdproc", "px"),
    "ICD9Proc": ("icd9proc", "icd9pcs", "icd9px", "icd9procedure", "icd9cmproc", "icd9cmpcs", "icd9cmpx", "icd9cmvol3"),
    "ICD10PCS": ("icd10pcs", "icd10proc", "icd10px", "icd10procedure"),
    "CPT4": ("cpt4", "cpt", "hcpcs", "cpthcpcs", "hcpcscpt"),
    "NDC": ("ndc",),
    "RxNorm": ("rxnorm", "rxcui"),
    "DrugName": ("drugname", "drugnames"),
    "Lab": ("lab", "locallab"),
    "MimicLab": ("mimiclab",),
    "LOINC": ("loinc", "lnc"),
    "PheCode": ("phecode",),
    "CCS": ("ccs",),
}
_NAMED = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
# FHIR's addresses without their scheme, and the last number of HL7's identifiers.
_ADDRESSES = {
    "hl7.org/fhir/sid/icd-9-cm": "icd9cm",
    "hl7.org/fhir/sid/icd-9": "icd9",
    "hl7.org/fhir/sid/icd-9-cm/diagnosis": "icd9dx",
    "hl7.org/fhir/sid/icd-9-cm/procedure": "icd9proc",
    "terminology.hl7.org/codesystem/icd9cm": "icd9cm",
    "cms.gov/medicare/coding/icd9": "icd9proc",
    "hl7.org/fhir/sid/icd-10-cm": "icd10cm",
    "hl7.org/fhir/sid/icd-10": "icd10",
    "hl7.org/fhir/sid/icd-10-pcs": "icd10pcs",
    "cms.gov/medicare/coding/icd10": "icd10pcs",
    "ama-assn.org/go/cpt": "cpt",
    "cms.gov/medicare/coding/hcpcsreleasecodesets": "hcpcs",
    "bluebutton.cms.gov/resources/codesystem/hcpcs": "hcpcs",
    "hl7.org/fhir/sid/ndc": "ndc",
    "nlm.nih.gov/research/umls/rxnorm": "rxnorm",
    "loinc.org": "loinc",
    "snomed.info/sct": "SNOMED",
    "hl7.org/fhir/sid/cvx": "CVX",
    "whocc.no/atc": "ATC",
    **{"1": "loinc", "2": "icd9cm", "3": "icd10who", "4": "icd10pcs", "12": "cpt", "14": "hcpcs", "69": "ndc"},
    **{
        "73": "ATC",
        "88": "rxnorm",
        "90": "icd10cm",
        "96": "SNOMED",
        "103": "icd9dx",
        "104": "icd9proc",
        "285": "hcpcs",
    },
}
_ADDRESS = re.compile(r"https?://(?:www\.)?(.+?)/?|(?:urn:oid:)?2\.16\.840\.1\.113883\.6\.([0-9]+)")
SNOMED = r"SNOMED([ _-]?CT)?([ _-]?US)?|SCT"
# Vocabularies that have no roll-up. Their codes are kept, with the name as it was typed for a prefix.
_KEPT = re.compile(
    rf"(?i)({SNOMED}|(MS|APR?)?[ _-]?DRG|APC|ATC|CVX|CDT|Read( ?v?2)?|CTV3|OPCS[ -]?4?|BNF"
    r"|ICD[ -]?(8|11|O[ -]?3|10[ -]?(GM|CN|CA|AM))|ICPC[ -]?2?|OPS|CCAM|CIM10|KCD7|MedDRA|MeSH|HPO|Mondo|OMIM|UMLS|CUI"
    r"|NCIt|NDFRT|NDF-RT|VANDF|VA Class|GPI|GCN_SEQNO|Multum|Gemscript|SPL|UNII|RxNorm Extension|OMOP( Extension)?|PPI"
    r"|Revenue Code|Nebraska Lexicon|CIEL|NAACCR|HemOnc|UK Biobank|CCSR|HCC|TNX|dm\+?d)"
)
_DX, _PX = "dx|diag|diagnos[ei]s", "px|pcs|proc|procedures?|vol(ume)?3"
_AN_ICD = re.compile(
    rf"((?P<dx_first>{_DX})|(?P<px_first>{_PX}))?(icd|i)?v?0?(?P<version>9|10)(th)?(?P<cm>cm)?"
    rf"((?P<dx>{_DX}|d)|(?P<px>{_PX}|p))?((19|20)[0-9]{{2}})?"
)
# As in DIAG|ICD9CM:250.00, of i2b2, and http://loinc.org|2160-0, of FHIR.
_BEFORE_A_BAR = re.compile(r"(?i)(?P<kind>DIAG|PROC|MED|LAB)\|(?P<rest>.+)|(?P<system>(http|urn)[^|]+)\|(?P<code>.*)")
_AS_PROCEDURE = {"ICD9CM": "ICD9Proc", "ICD10": "ICD10PCS", "ICD10CM": "ICD10PCS"}

PROCEDURES = ("Procedure", "ICD9Proc", "ICD10PCS")
DIAGNOSES = ("ICD", "ICD9CM", "ICD10", "ICD10CM", "ICD10WHO")
# In these a code's zeros are part of it, so a column of numbers has lost something.
TEXT_ONLY = (*DIAGNOSES, *PROCEDURES)
# Each code says for itself, as in ICD9:250.00 or NDC/00002080001.
PREFIXED = "prefixed"


def vocabulary_named(text: str) -> str | None:
    return _NAMED.get(_alias(text))


def kept_vocabulary_named(text: str) -> str | None:
    """The prefix for the codes of a real vocabulary that is not rolled up."""
    name = _without_address(text)
    return name if _KEPT.fullmatch(name) else None


def usual_spelling(text: str) -> str:
    """Of a value that is known to be the name of a vocabulary. Elsewhere I10 is a code.

    >>> [usual_spelling(text) for text in ("09PX", "ICD-10-CM Diagnosis Code", "http://example.org/icd-10-gm|2021")]
    ['icd9px', 'icd10cmdx', 'icd-10-gm']
    """
    name = text.partition("|")[0] if _ADDRESS.fullmatch(text) else text
    if vocabulary_named(name) or kept_vocabulary_named(name):
        return name
    name = name.rstrip("/").rpartition("/")[2] if _ADDRESS.fullmatch(name) else name
    plain = re.sub("^mimic|codes?$", "", _alias(name))
    if icd := _AN_ICD.fullmatch(plain):
        kind = "px" if icd["px"] or icd["px_first"] else "dx" if icd["dx"] or icd["dx_first"] else ""
        return f"icd{icd['version']}{'' if kind == 'px' else icd['cm'] or ''}{kind}"
    return plain if plain in _NAMED else name if kept_vocabulary_named(name) else text


def says_diagnosis(text: str) -> bool:
    """ICD9 alone could also mean its procedures."""
    return _alias(text).endswith(("dx", "diag", "diagnosis", "diagnoses", "who"))


def check_vocabulary(text: str | None) -> None:
    if text and text != PREFIXED and vocabulary_named(text) is None:
        raise InputError(f"{text!r} is not a vocabulary that kgbuild knows. Give {', '.join(_ALIASES)} or {PREFIXED}.")


def narrowed(known: str | None, stated: str) -> str | None:
    """What a code is, from what its column's name says and what the row or an option adds: 9 means ICD-9, say."""
    named = vocabulary_named(stated)
    if known in PROCEDURES and named in DIAGNOSES:
        return _AS_PROCEDURE.get(named, known)
    if known in DIAGNOSES and (named == "ICD" or (named == "ICD10" and known.startswith("ICD10"))):
        return known
    if known not in (None, PREFIXED, *TEXT_ONLY) and named in DIAGNOSES:
        # The ICD version of a claim says nothing about its drug or CPT column.
        return known
    return named or known


def split_prefix(code: str) -> tuple[str | None, str]:
    """The vocabulary that a code starts with, if any, and the rest of it."""
    if "|" in code and (parts := _BEFORE_A_BAR.fullmatch(code)):
        named, rest_of_it = (
            _split_at_a_colon(parts["rest"]) if parts["kind"] else (vocabulary_named(parts["system"]), parts["code"])
        )
        if named:
            return narrowed("Procedure", named) if code[:4].upper() == "PROC" else named, rest_of_it
    return _split_at_a_colon(code)


def _split_at_a_colon(code: str) -> tuple[str | None, str]:
    prefix, *rest = re.split(r"\s*(?::|//?)\s*", code, maxsplit=1)
    named = vocabulary_named(prefix) if rest and prefix[:1].isalpha() else None
    return (named, rest[0]) if named else (None, code)


def _alias(text: str) -> str:
    return re.sub(r"\.0$|[\W_]", "", _without_address(text).casefold())


def _without_address(text: str) -> str:
    match = _ADDRESS.fullmatch(text.casefold())
    return _ADDRESSES.get(match[1] or match[2], text) if match else text
