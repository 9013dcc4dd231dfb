"""What a vocabulary table holds once it has been read, whatever its layout."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from kgbuild.errors import InputError
from kgbuild.settings.read_settings import Phecodes

CodeMap = dict[str, tuple[str, ...]]

# The key in `maps` of a map whose source system is not stated.
OWN = "own"
# The prefix of an RxNorm concept that has still to be taken to its ingredients. It never reaches a graph.
PRODUCT = "RxCUI"
# The same, for a substance that a table gives only by name.
SUBSTANCE = "Substance"
# Keys in `maps` of what a system needs besides its own map.
BRANDS, SNOMED_PARENTS = "DrugName brands", "SNOMED parents"
SYSTEM_OF_PART = {BRANDS: "DrugName", SNOMED_PARENTS: "SNOMED"}


class NotAMapError(InputError):
    """A file that is no vocabulary table. That is an error when it was named, and no matter in a folder."""


@dataclass
class Details:
    """What a roll-up does not need. `source_names` are by system, and then by code."""

    parents: dict[str, list[str]] = field(default_factory=dict)
    class_names: dict[str, str] = field(default_factory=dict)
    source_names: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass
class MapTable:
    files: dict[str, str]  # Each file's name and SHA-256.
    layout: str
    maps: dict[str, CodeMap] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    name_rank: int = 0  # Where tables disagree on a name, the lowest rank wins.
    phecodes: Phecodes | None = None
    package: str | None = None
    licence: str | None = None
    warnings: list[str] = field(default_factory=list)
    details: Details = field(default_factory=Details)

    @property
    def title(self) -> str:
        return ", ".join(self.files)


def grouped(pairs: Iterable[tuple[str, str]]) -> CodeMap:
    """Each code with all its targets."""
    found = defaultdict(set)
    for code, target in pairs:
        found[code].add(target)
    return {code: tuple(sorted(targets)) for code, targets in found.items() if code}


def agreed(pairs: Iterable[tuple[str, tuple[str, ...]]]) -> CodeMap:
    """A name that stands for different things is given no targets."""
    found = defaultdict(set)
    for name, targets in pairs:
        found[name].add(targets)
    return {name: each.pop() if len(each) == 1 else () for name, each in found.items() if name}
