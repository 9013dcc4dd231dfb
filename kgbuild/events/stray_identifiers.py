"""Patients' identifiers that lie in a column of codes, as in a row whose fields have slipped.

--min-patients keeps them out of the counts, but a site that counts for a merge lowers it to 1.
"""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from kgbuild.events.patient_ids import hash_patients
from kgbuild.events.profile.distinct_patients import DistinctPatients
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.privacy.gate import CROWD, has_the_shape_of_an_identifier
from kgbuild.tables import Column

# Shorter identifiers equal codes by chance, unless no code is a plain number.
_SHORTEST, _SHORTEST_UNLIKE_CODES = 5, 3
_STRAY_SHARE = 0.01
_LOOKED_AT, _MOST_PATTERNS = 50, 1_000


class PatientIdentifiers:
    """What is remembered of the identifiers: hashes, and how they are built. `patients` is filled by the profile."""

    def __init__(self) -> None:
        self.patients = DistinctPatients()
        self._patterns: set[str] = set()

    def note(self, identifiers: Column) -> None:
        if len(self._patterns) < _MOST_PATTERNS:
            self._patterns |= set(map(_pattern, identifiers.values[:_LOOKED_AT].to_pylist()))

    def include(self, text: str, shortest: int = _SHORTEST) -> bool:
        """In any of its usual cases, since the values of strata have lost theirs."""
        known, hashed = self.patients.smallest(), hash_patients([text, text.upper(), text.title()])
        is_there = np.searchsorted(known, hashed, "right") > np.searchsorted(known, hashed)
        return len(text) >= shortest and bool(is_there.any())

    def among(self, rows: Mapping[MappedCode, int], patients: Mapping[MappedCode, int]) -> set[str]:
        """The rare codes, of no vocabulary's table, that are an identifier or are built like one and unlike codes."""
        texts = {
            coded: coded.source or coded.codes[0]
            for coded in rows
            if len(coded.codes) == 1 and not (coded.vocabulary and coded.mapped)
        }
        rows_of_pattern: Counter[str] = Counter()
        for coded, text in texts.items():
            rows_of_pattern[_pattern(text)] += rows[coded]
        of_codes = {_pattern(text) for coded, text in texts.items() if patients[coded] >= CROWD}
        few_rows = _STRAY_SHARE * sum(rows.values())
        numbers_are_odd = bool(of_codes) and not any(map(str.isdigit, of_codes))

        def is_stray(text: str) -> bool:
            if (pattern := _pattern(text)) in of_codes and re.search("[0-9]", text):
                return False
            is_odd = numbers_are_odd and text.isdigit() and rows_of_pattern[pattern] <= few_rows
            if is_odd and (self.include(text, _SHORTEST_UNLIKE_CODES) or (len(text) > 3 and pattern in self._patterns)):
                return True
            is_like = pattern in self._patterns and has_the_shape_of_an_identifier(text)
            return (is_like and (not text.isdigit() or rows_of_pattern[pattern] <= few_rows)) or self.include(text)

        return {coded.codes[0] for coded, text in texts.items() if patients[coded] < CROWD and is_stray(text)}


def _pattern(text: str) -> str:
    """Letters stay, since MRN0011849 is an identifier and C0011849 a concept, unless they are the digits of a hash."""
    return re.sub("[0-9a-fA-F]" if re.fullmatch("[0-9a-fA-F-]{16,}", text) else "[0-9]", "9", text)
