"""The classes above some codes."""

import re
from collections.abc import Collection, Iterable

from kgbuild.codes import split_level
from kgbuild.vocab import Vocabularies
from kgbuild.vocab.phecodes import ancestors

_ATC = re.compile(r"ATC:[A-Z]([0-9]{2}([A-Z]([A-Z]([0-9]{2})?)?)?)?")
_ATC_LENGTHS = (5, 4, 3, 1)
_ATC_GROUPS = {
    "A": "Alimentary tract and metabolism",
    "B": "Blood and blood-forming organs",
    "C": "Cardiovascular system",
    "D": "Dermatologicals",
    "G": "Genito-urinary system and sex hormones",
    "H": "Systemic hormones, other than sex hormones and insulins",
    "J": "Anti-infectives for systemic use",
    "L": "Antineoplastic and immunomodulating agents",
    "M": "Musculo-skeletal system",
    "N": "Nervous system",
    "P": "Antiparasitics, insecticides and repellents",
    "R": "Respiratory system",
    "S": "Sensory organs",
    "V": "Various",
}


class Hierarchy:
    """`links` are child and parent, and `names` those of the parents that have one."""

    def __init__(self, codes: Collection[str], tables: Vocabularies) -> None:
        self._codes, self._tables = set(codes), tables
        tests = {split_level(code)[0] for code in codes}
        self._listed, self.names = tables.classes(tests)
        self._drug_classes = {code: self._of_drug(code) for code in tests if code.startswith("RXNORM:")}
        lowest = tests.union(*self._drug_classes.values())
        wanted = {each for code in lowest for each in (code, *_by_spelling(code))} - self._codes
        self.names |= {f"ATC:{letter}": name for letter, name in _ATC_GROUPS.items()} | tables.names(wanted)
        self._has_phecode_names = any(code.startswith("PheCode:") for code in self.names)
        self.links: set[tuple[str, str]] = set()
        children = self._codes
        while children:
            links = {(child, parent) for child in children for parent in self._parents(child)} - self.links
            self.links |= links
            children = {parent for _, parent in links}

    def _of_drug(self, code: str) -> tuple[str, ...]:
        return self._tables.targets("Ingredient", code.partition(":")[2])

    def _parents(self, code: str) -> Iterable[str]:
        test, level = split_level(code)
        if level:
            return [test]
        if above := _by_spelling(code):
            return [next(filter(self._is_a_class, above), above[-1])]
        return self._drug_classes.get(code) or self._listed.get(code, ())

    def _is_a_class(self, code: str) -> bool:
        """PheCodes skip some digits, and a level of ATC that has no name would tell a reader nothing."""
        return (
            code in self._codes or code in self.names or (code.startswith("PheCode:") and not self._has_phecode_names)
        )


def _by_spelling(code: str) -> list[str]:
    """The ancestors that a code's own letters and digits give, nearest first."""
    if _ATC.fullmatch(code):
        return [code[:end] for length in _ATC_LENGTHS if (end := len("ATC:") + length) < len(code)]
    return sorted(ancestors(code), key=len, reverse=True)
