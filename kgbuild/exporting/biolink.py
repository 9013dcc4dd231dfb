"""A code's identifier and category in the Biolink Model."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import quote

from kgbuild.codes import domain_of, split_level
from kgbuild.vocab.code_systems import standard_form, system_named

_DIAGNOSIS, _DRUG, _PROCEDURE, _LAB = "DiseaseOrPhenotypicFeature", "Drug", "Procedure", "ClinicalFinding"
_ANYTHING = "NamedThing"
_NUMBER = r"[0-9]+"
_ICD10 = r"([A-Z][0-9][0-9A-Z])([0-9A-Z]{0,4})"


class _Standard(NamedTuple):
    """If `shape` has groups, a dot goes between them."""

    prefix: str
    shape: str


class _Vocabulary(NamedTuple):
    category: str
    standards: tuple[_Standard, ...] = ()


def _public(category: str, prefix: str, shape: str) -> _Vocabulary:
    return _Vocabulary(category, (_Standard(prefix, shape),))


# A prefix is Biolink's if it has one, and otherwise the vocabulary's usual name.
_VOCABULARIES = {
    "phecode": _public(_DIAGNOSIS, "PheCode", r"(?:[A-Z]{2}_)?[0-9]+(?:\.[0-9]+)?"),
    "phecategory": _Vocabulary(_DIAGNOSIS),
    "icd9cm": _public(_DIAGNOSIS, "ICD9", r"(E?[0-9]{3}|V[0-9]{2})([0-9]{0,2})"),
    "icd10cm": _public(_DIAGNOSIS, "ICD10CM", _ICD10),
    "icd10": _public(_DIAGNOSIS, "ICD10", _ICD10),
    "mondo": _public("Disease", "MONDO", "[0-9]{7}"),
    "hp": _public("PhenotypicFeature", "HP", "[0-9]{7}"),
    "rxnorm": _public(_DRUG, "RXCUI", _NUMBER),
    "ndc": _public(_DRUG, "NDC", "[0-9]{11}"),
    "atc": _public(_DRUG, "ATC", "[A-Z][0-9A-Z]{0,6}"),
    "cvx": _public(_DRUG, "CVX", _NUMBER),
    "drugname": _Vocabulary(_DRUG),
    "ccs": _public(_PROCEDURE, "CCS", _NUMBER),
    "ccslevel": _Vocabulary(_PROCEDURE),
    "icd9proc": _public(_PROCEDURE, "ICD9Proc", "([0-9]{2})([0-9]{0,2})"),
    "icd10pcs": _public(_PROCEDURE, "ICD10PCS", "[0-9A-Z]{7}"),
    "cpt4": _Vocabulary(_PROCEDURE, (_Standard("CPT", "[0-9]{4}[0-9A-Z]"), _Standard("HCPCS", "[A-Z][0-9]{4}"))),
    "loinc": _public(_LAB, "LOINC", "(?:L[A-Z])?[0-9]+-[0-9]"),
    "mimiclab": _Vocabulary(_LAB),
    "labgroup": _Vocabulary(_LAB),
    "snomed": _public(_ANYTHING, "SNOMEDCT", _NUMBER),
    "snomedct": _public(_ANYTHING, "SNOMEDCT", _NUMBER),
    "umls": _public(_ANYTHING, "UMLS", "C[0-9]{7}"),
    "omop": _public(_ANYTHING, "OMOP", "1?[0-9]{1,9}"),  # From two billion up, concepts are a site's own.
}
# SNOMED's numbers say nothing of what they stand for, but its full names end in a tag that does.
_SNOMED_TAGS = {
    "disorder": "Disease",
    "finding": "PhenotypicFeature",
    "procedure": _PROCEDURE,
    "regime/therapy": _PROCEDURE,
    "observable entity": _LAB,
    "clinical drug": _DRUG,
    "medicinal product": _DRUG,
    "physical object": "Device",
}


def identifiers(codes: Iterable[str], local_prefix: str) -> list[str]:
    """A different CURIE for each code. A local code, or a second spelling of a standard one, gets `local_prefix`.

    >>> identifiers(["RXNORM:6809", "ICD9CM:25000", "ICD9CM:250.00", "LOINC:2345-7:high"], "site")
    ['RXCUI:6809', 'ICD9:250.00', 'site:ICD9CM%3A250.00', 'site:LOINC%3A2345-7%3Ahigh']
    """
    taken: dict[str, None] = {}
    for code in codes:
        standard = _standard_curie(code)
        taken[standard if standard and standard not in taken else f"{local_prefix}:{quote(code, safe='')}"] = None
    return list(taken)


def category(code: str, name: str | None) -> str:
    """NamedThing, which claims nothing, where neither the code nor its name tells.

    >>> category("Lab:K:low", None), category("SNOMED:44054006", "Diabetes mellitus type 2 (disorder)")
    ('biolink:ClinicalFinding', 'biolink:Disease')
    """
    vocabulary = _vocabulary_of(code)
    found = _VOCABULARIES.get(vocabulary, _Vocabulary(_ANYTHING)).category
    if domain_of(code) == "Lab" or (split_level(code)[1] and ":" in split_level(code)[0]):
        found = _LAB
    elif vocabulary.startswith("snomed") and (tag := re.search(r"\(([^()]+)\)$", name or "")):
        found = _SNOMED_TAGS.get(tag[1], _ANYTHING)
    elif (_standard_curie(code) or "").startswith("HCPCS:"):
        found = _ANYTHING  # It also has drugs, supplies and transport.
    return f"biolink:{found}"


def _vocabulary_of(code: str) -> str:
    prefix, colon, _ = code.partition(":")
    return re.sub(r"[\W_]", "", (system_named(prefix) or prefix).casefold()) if colon else ""


def _standard_curie(code: str) -> str | None:
    prefix, _, identifier = code.partition(":")
    if system := system_named(prefix):
        identifier = standard_form(system, identifier)
    for standard in _VOCABULARIES.get(_vocabulary_of(code), _Vocabulary(_ANYTHING)).standards:
        if parts := re.fullmatch(standard.shape, identifier):
            return f"{standard.prefix}:{'.'.join(filter(None, parts.groups())) or identifier}"
    return None
