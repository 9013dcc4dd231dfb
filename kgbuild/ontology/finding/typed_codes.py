"""The codes that a text may stand for, however its prefix, case and dots were typed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from kgbuild.codes import normalise_code
from kgbuild.vocab.code_systems import System, is_well_formed, ndc_readings, standard_form, system_named

_ICD9: tuple[System, ...] = ("ICD9CM", "ICD9Proc")
_ICD10: tuple[System, ...] = ("ICD10CM", "ICD10", "ICD10PCS")
_UNSTATED: tuple[System, ...] = (*_ICD9, *_ICD10, "CPT4", "NDC", "MimicLab", "Lab")
_FAMILIES = {"": _UNSTATED, "icd": _ICD9 + _ICD10, "icd9": _ICD9, "icd10": _ICD10, "lab": ("Lab", "MimicLab")}
_SAME_PREFIX = {"rxcui": "rxnorm", "phe": "phecode", "phecodex": "phecode"}
# Without a colon, only a known word before something with a digit is a prefix.
_WITHOUT_COLON = re.compile(
    r"(?i)(phecodex?|phe|rxnorm|rxcui|ccs|loinc|atc|ndc|cpt4?|snomed|icd[ _-]?(?:9|10)(?:[ _-]?(?:cm|pcs|proc))?|icd)"
    r"[\s_#=/|-]*(\S*[0-9]\S*)"
)
_CODE_SHAPE = re.compile(r"(?i)(?:[a-z]{2}_|[a-z])?[0-9][0-9a-z.*-]*")


@dataclass(frozen=True)
class TypedCode:
    """`prefix` is in lower case, with no punctuation, and may be empty."""

    prefix: str
    identifier: str

    @classmethod
    def read(cls, text: str) -> "TypedCode":
        """
        >>> TypedCode.read("ICD-10 e11.9"), TypedCode.read("RxCUI: 4603").prefix
        (TypedCode(prefix='icd10', identifier='e11.9'), 'rxnorm')
        """
        prefix, colon, identifier = text.strip().partition(":")
        if not colon:
            parts = _WITHOUT_COLON.fullmatch(prefix)
            prefix, identifier = (parts[1], parts[2]) if parts else ("", prefix)
        key = re.sub(r"[\W_]", "", prefix.casefold())
        return cls(_SAME_PREFIX.get(key, key), identifier.strip())

    @property
    def looks_like_one(self) -> bool:
        return bool(self.identifier and (self.prefix or _CODE_SHAPE.fullmatch(self.identifier)))

    @property
    def own_codes(self) -> list[str]:
        """As a graph would spell it, if it is one of the graph's own vocabularies."""
        if self.prefix:
            code = normalise_code(f"{self.prefix}:{self.identifier.upper()}")
            return [code] if self.prefix in ("phecode", "rxnorm", "ccs", "loinc") and code else []
        # Zeros at the end are never dropped: 250.10 is ICD-9 for type 2 diabetes, and PheCode 250.1 is type 1.
        is_phecode = re.fullmatch(r"[0-9]{3,4}|[0-9]{1,4}\.[0-9]?[1-9]", self.identifier)
        return [normalise_code(f"PheCode:{self.identifier}")] if is_phecode else []

    def spells(self, code: str) -> bool:
        """Whether it is this code of a node or a class."""
        wanted = self.identifier.casefold()
        prefix, colon, identifier = code.partition(":")
        if not colon:
            return not self.prefix and code.casefold() == wanted
        if identifier.casefold() == wanted and (not self.prefix or TypedCode.read(code).prefix == self.prefix):
            return True
        # Codes that were kept unmapped are spelt as the records had them.
        system = system_named(prefix) if prefix[:3].upper() in ("ICD", "NDC") else None
        return system is not None and (system, standard_form(system, identifier)) in self.source_codes()

    def source_codes(self) -> Iterator[tuple[System, str]]:
        """Each system that it could be of, with its standard form there."""
        named = system_named(self.prefix)
        systems: tuple[System, ...] = _FAMILIES.get(self.prefix) or ((named,) if named else ())
        for system in systems:
            standard = standard_form(system, self.identifier)
            if system == "NDC" and not self.prefix and len(self.identifier) < 9:
                continue  # With zeros put in front, every short number would be one.
            if standard and is_well_formed(system, standard):
                is_short = system == "NDC" and len(standard) == 10
                yield from ((system, each) for each in (sorted(ndc_readings(standard)) if is_short else [standard]))


def concept_code(system: System, standard: str) -> str:
    """
    >>> concept_code("ICD9CM", "E8809"), concept_code("ICD10CM", "E8809"), concept_code("ICD9CM", "486")
    ('ICD9CM:E880.9', 'ICD10CM:E88.09', 'ICD9CM:486')
    """
    places = {"ICD9CM": 3 + standard.startswith("E"), "ICD10CM": 3, "ICD10": 3, "ICD9Proc": 2}
    place = places.get(system, len(standard))
    return f"{system}:{standard[:place]}" + (f".{standard[place:]}" if standard[place:] else "")
