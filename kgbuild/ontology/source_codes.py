"""The source codes that roll up to some codes. They come from the tables, never from the records."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from kgbuild.privacy.gate import has_the_shape_of_an_identifier
from kgbuild.vocab import System, Vocabularies
from kgbuild.vocab.code_systems import dotted

# Not CPT or SNOMED, whose licences do not let a graph pass them on.
_SYSTEMS: dict[str, tuple[System, ...]] = {
    "PheCode": ("ICD9CM", "ICD10CM", "ICD10"),
    "CCS": ("ICD9Proc", "ICD10PCS"),
    "RXNORM": ("NDC", "DrugName"),
    "LOINC": ("Lab", "MimicLab"),
}


class SourceCode(NamedTuple):
    code: str
    name: str
    targets: tuple[str, ...]


def source_codes(codes: Collection[str], tables: Vocabularies, without: Collection[str]) -> Iterator[SourceCode]:
    wanted, prefixes = set(codes), {code.partition(":")[0] for code in codes}
    systems = [each for prefix in _SYSTEMS if prefix in prefixes for each in _SYSTEMS[prefix]]
    for system in systems:
        # A map of local labs also serves for MIMIC's, and would be listed twice.
        if system in without or (system == "MimicLab" and "Lab" in tables.given):
            continue
        found = {
            code: kept for code, each in tables.listing(system) if (kept := tuple(filter(wanted.__contains__, each)))
        }
        names = tables.source_names(system) if found else {}
        for code, targets in found.items():
            shown = dotted(system, code)
            yield SourceCode(f"{system}:{shown}", names.get(code, shown), targets)
    for code, targets in tables.own_listing():
        if (kept := tuple(filter(wanted.__contains__, targets))) and not has_the_shape_of_an_identifier(code):
            yield SourceCode(f"Local:{code}", code, kept)
