"""What is particular to PheCodes: their two editions, their ancestors, and ICD-10-CM codes newer than the maps."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.settings.read_settings import Phecodes
from kgbuild.vocab.code_systems import is_well_formed
from kgbuild.vocab.map_table import CodeMap, MapTable

# PheTK's table lists these without their subdivisions, which the published map sends to other PheCodes.
_NOT_LEAVES = frozenset(["M7964", "R223", "R224", "R84", "S071", "S3663", "T80211"])


def edition_of(phecode: str) -> Phecodes:
    return "X" if "_" in phecode else "1.2"


def edition_among(codes: Iterable[str]) -> Phecodes:
    """Of a graph's codes, which need not be PheCodes."""
    return "X" if any(code.startswith("PheCode:") and edition_of(code) == "X" for code in codes) else "1.2"


def edition(contents: MapTable, path: Path) -> Phecodes | None:
    """Which PheCodes a table maps to. Names need no edition, since the two share no code."""
    targets = {target for table in contents.maps.values() for each in set(table.values()) for target in each}
    found = {edition_of(target) for target in targets if target.startswith("PheCode:")}
    if len(found) > 1:
        raise InputError(f"{path} mixes PheCode 1.2 and phecodeX. Keep one of them.")
    return found.pop() if found else None


def without_ancestors(table: CodeMap) -> CodeMap:
    """Undo an "unrolled" map, which lists each PheCode's ancestors with it. Any other stays as published."""
    uses = Counter(table.values())
    children = with_ancestor = 0
    for targets, count in uses.items():
        for above in filter(None, map(ancestors, targets)):
            children += count
            with_ancestor += count * (not above.isdisjoint(targets))
    if with_ancestor * 2 <= children:
        return table
    deepest = {targets: tuple(sorted(set(targets).difference(*map(ancestors, targets)))) for targets in uses}
    return {code: deepest[targets] for code, targets in table.items()}


def ancestors(target: str) -> set[str]:
    if "." not in target or not target.startswith("PheCode:"):
        return set()
    return {target[:end].removesuffix(".") for end in range(target.index(".") + 1, len(target))}


class Subdivisions:
    """Finds the code that a newer ICD-10-CM code was split from: N18.3 for N18.31.

    Only a code with nothing under it in the map counts. The map's authors then saw it whole, and what they
    said of it holds for each part. Where they list some parts, they may have left others out on purpose.
    """

    def __init__(self, maps: Sequence[CodeMap]) -> None:
        self._codes = {code for table in maps for code in table}
        self._branches = {code[:end] for code in self._codes for end in range(3, len(code))} | _NOT_LEAVES

    def parent(self, code: str) -> str | None:
        # The ICD-9 code E850.0, without its dot, would pass for a part of E85.0.
        if not is_well_formed("ICD10CM", code) or re.fullmatch(r"E[089][0-9]{2,3}|V[0-9]{2,4}", code):
            return None
        for end in range(len(code), 2, -1):
            if code[:end] in self._branches:
                return None
            if code[:end] in self._codes:
                return code[:end]
        return None
