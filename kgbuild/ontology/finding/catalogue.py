"""What can be found in a graph: its nodes, the classes above them, and the source codes that map to either."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from kgbuild.codes import split_level
from kgbuild.ontology.finding.installed_tables import InstalledTables
from kgbuild.ontology.finding.name_words import synonyms
from kgbuild.vocab.phecodes import ancestors, edition_among

_LISTED = 6


@dataclass(frozen=True)
class Term:
    """A node or, if it has `members`, a class. They are the nodes below it, and it has the commonest's `patients`."""

    code: str
    name: str = ""
    patients: int = 0
    members: tuple["Term", ...] = ()

    def __str__(self) -> str:
        about = [self.name] * (self.name not in ("", self.code))
        about += [f"a class of {len(self.members):,}"] * bool(self.members)
        text = f"{self.code} ({'; '.join(about)})" if about else self.code
        # A name must not break a message's line or drive the terminal.
        return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


class Source(NamedTuple):
    """A source code, and one node or class that it maps to."""

    code: str
    target: str


def commonest_first(terms: Iterable[Term]) -> list[Term]:
    return sorted({term.code: term for term in terms}.values(), key=lambda term: (-term.patients, term.code))


def listed(terms: Sequence[Term], most: int = _LISTED) -> str:
    more = f", and {len(terms) - most:,} more" if len(terms) > most else ""
    return ", ".join(map(str, terms[:most])) + more


class Catalogue(ABC):
    """Only the nodes are read at once, since most texts need no more."""

    def __init__(self, nodes: Iterable[Sequence[object]]) -> None:
        """Each of `nodes` is a code, its name and its patients, and the last two may be missing."""
        self.nodes = {
            str(code): Term(str(code), name if isinstance(name, str) else "", count if isinstance(count, int) else 0)
            for code, name, count in nodes
        }

    @abstractmethod
    def hierarchy(self) -> Iterable[Sequence[str]]:
        """Each child's code, its parent's code, and the parent's name."""

    @abstractmethod
    def sources(self, codes: Sequence[str]) -> list[Source]:
        """The source codes that are spelt just so."""

    @abstractmethod
    def sources_under(self, start: str) -> list[Source]:
        """The source codes that start so."""

    @abstractmethod
    def diagnoses_named(self, names: Sequence[str]) -> list[Source]:
        """The ICD codes that have one of these names, in lower case."""

    @cached_property
    def lab_tests(self) -> dict[str, Term]:
        """The tests whose results are nodes, each as the class of its results."""
        results = defaultdict(list)
        for node in self.nodes.values():
            test, level = split_level(node.code)
            if level and test not in self.nodes:
                results[test].append(node)
        return {test: _class(test, nodes[0].name.rpartition(", ")[0], nodes) for test, nodes in results.items()}

    @cached_property
    def classes(self) -> dict[str, Term]:
        """Those with any node below them. PheCodes and lab results have some even where no ontology is known."""
        parents, names = defaultdict(set), {}
        for child, parent, name in self.hierarchy():
            parents[child].add(parent)
            names[parent] = name or ""
        below = defaultdict(list)
        for node in self.nodes.values():
            above: set[str] = set()
            step = parents[node.code] or ancestors(node.code)
            while step:
                above |= step
                step = {parent for code in step for parent in parents[code]} - above
            # The ontology leaves out the levels of ATC that no table names.
            above |= {code[:end] for code in (node.code, *above) if code.startswith("ATC:") for end in (5, 7, 8)}
            for code in above.difference(self.nodes):
                below[code].append(node)
        names = synonyms().class_names | {code: name for code, name in names.items() if name not in ("", code)}
        return {code: _class(code, names.get(code, ""), nodes) for code, nodes in below.items()} | self.lab_tests

    @cached_property
    def installed(self) -> InstalledTables:
        return InstalledTables(edition_among(self.nodes))

    def outside(self, code: str) -> Term:
        """A code that the graph lacks."""
        return Term(code, self.installed.name(code))

    def term(self, code: str) -> Term | None:
        return self.nodes.get(code) or self.classes.get(code)


def _class(code: str, name: str, nodes: Iterable[Term]) -> Term:
    members = commonest_first(nodes)
    return Term(code, name, members[0].patients, tuple(members))
