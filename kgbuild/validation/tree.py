"""A hierarchy as the checks see it: one tree for each domain, over the graph's codes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from kgbuild.codes import DOMAINS, domain_of, split_level
from kgbuild.graph.lab_results import other_levels
from kgbuild.validation.scorers import Places

Parents = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Tree:
    """The codes of one domain that have a place in the hierarchy. A code may have several parents.

    Attributes:
        places: The members, as positions in the nodes.
        lines: For each member, the steps up to itself, which comes first, and to each class above it.
        parents: Without any class that holds every member, since that sets none apart.
        top: The broadest classes, such as a PheCode's category.
    """

    domain: str
    places: Places
    lines: Sequence[Mapping[str, int]]
    parents: Parents
    top: frozenset[str]

    @cached_property
    def labels(self) -> list[str]:
        """Each member as the hierarchy knows it: a lab result by its test."""
        return [next(iter(line)) for line in self.lines]

    @cached_property
    def families(self) -> Places:
        """A number for each member's highest class short of the top. Pairs of one family rise and fall together."""
        heads = [max((steps, each) for each, steps in line.items() if each not in self.top)[1] for line in self.lines]
        return np.unique(heads, return_inverse=True)[1]

    def membership(self, classes: Sequence[str]) -> csr_array:
        """Members by classes. A code that is a class belongs to it."""
        column = {each: number for number, each in enumerate(classes)}
        cells = [(row, column[each]) for row, line in enumerate(self.lines) for each in line if each in column]
        return csr_array((np.ones(len(cells)), np.reshape(cells, (-1, 2)).T), shape=(len(self.lines), len(classes)))


def parents_in(is_a: pd.DataFrame) -> Parents:
    parents = defaultdict(list)
    for child, parent in sorted(set(zip(is_a["child"], is_a["parent"], strict=True))):
        parents[child].append(parent)
    return dict(parents)


def line_of(code: str, parents: Parents) -> dict[str, int]:
    """The fewest steps from a code to itself and to each of its ancestors."""
    line, level = {code: 0}, [code]
    while level:
        steps = line[level[0]] + 1
        level = sorted({parent for each in level for parent in parents.get(each, ())} - line.keys())
        line |= dict.fromkeys(level, steps)
    return line


def trees_of(nodes: pd.DataFrame, parents: Parents) -> Iterator[Tree]:
    """One result stands for each lab test, since a test's levels are alike by construction and never have an edge."""
    codes, is_spare = nodes["code"].tolist(), other_levels(nodes)
    labels = [_label(code, parents) for code in codes]
    for domain in DOMAINS:
        places = [place for place in np.flatnonzero(nodes["domain"] == domain) if not is_spare[place]]
        lines = {place: line_of(labels[place], parents) for place in places}
        sizes = Counter(each for line in lines.values() for each in line)
        lines = {place: line for place, line in lines.items() if len(line) > 1 or sizes[labels[place]] > 1}
        everyones = {each for each, size in sizes.items() if size == len(lines)}
        lines = {
            place: {each: steps for each, steps in line.items() if each not in everyones}
            for place, line in lines.items()
            if labels[place] not in everyones
        }
        classes = {each for line in lines.values() for each in line}
        above = {each: [parent for parent in parents.get(each, ()) if parent not in everyones] for each in classes}
        # A PheCode without its category is a root, but still one disease.
        roots = {each for each in classes if not above[each] and domain_of(each) != "PheCode"}
        if lines:
            yield Tree(domain, np.array(list(lines)), list(lines.values()), above, frozenset(roots - set(labels)))


def _label(code: str, parents: Parents) -> str:
    test = split_level(code)[0]
    return test if set(parents.get(code, ())) <= {test} else code
