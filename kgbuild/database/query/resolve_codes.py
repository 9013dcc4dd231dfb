"""Replacing what was typed for a query's codes with the graph's own."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from kgbuild.codes import normalise_code
from kgbuild.database.query.neo4j_catalogue import Neo4jCatalogue
from kgbuild.database.query.query_library import LIST_KINDS, NODE_KINDS, NamedQuery
from kgbuild.database.query.timed_session import TimedSession
from kgbuild.errors import InputError
from kgbuild.ontology.finding.catalogue import Term, listed
from kgbuild.ontology.finding.choice import find, find_source, members_of, one_node

log = logging.getLogger(__name__)

# These are run for each member of a class. The rows of any other would not show which member they are about.
_FOR_EACH_MEMBER = ("disease", "draw", "features", "neighbours", "pair", "trajectory")
_MOST_RUNS = 200


@dataclass(frozen=True)
class Run:
    """The values for one run of a query, and the member of a class that its rows must be marked with."""

    values: dict[str, Any]
    member: Term | None = None


def typed_codes(named: NamedQuery, given: Mapping[str, Any]) -> list[str]:
    values = [(each.kind, given[each.name]) for each in named.parameters if each.kind in NODE_KINDS]
    return [text for kind, value in values if value is not None for text in (value if kind in LIST_KINDS else [value])]


class Resolver:
    """`present` are codes known to be nodes. If all that was typed is among them, Neo4j is asked nothing more."""

    def __init__(self, send: TimedSession, present: Collection[str]) -> None:
        self._send, self._present = send, set(present)

    def runs(self, named: NamedQuery, given: Mapping[str, Any]) -> list[Run]:
        values, classes = dict(given), {}
        for name, kind in ((each.name, each.kind) for each in named.parameters if given[each.name] is not None):
            if kind in LIST_KINDS:
                terms = [self._find(text, prefer_class=kind == "classes") for text in given[name]]
                values[name] = [member.code for term in terms for member in members_of(term)]
                # Source codes may map to the class itself.
                values[name] += [term.code for term in terms if term.members and kind == "classes"]
            elif kind == "concept":
                values[name] = self._find(given[name], prefer_class=True).code
            elif kind == "source":
                values[name] = find_source(self.catalogue, given[name])
            elif kind == "code":
                term = self._find(given[name])
                if len(term.members) > 1 and named.name in _FOR_EACH_MEMBER:
                    classes[name] = term
                else:
                    values[name] = one_node(term).code
        return _for_each_member(named, values, classes) if classes else [Run(values)]

    def _find(self, text: str, *, prefer_class: bool = False) -> Term:
        code = normalise_code(text)
        return Term(code) if code in self._present else find(self.catalogue, text, prefer_class=prefer_class)

    @cached_property
    def catalogue(self) -> Neo4jCatalogue:
        return Neo4jCatalogue(self._send)


def _for_each_member(named: NamedQuery, values: dict[str, Any], classes: Mapping[str, Term]) -> list[Run]:
    choices = list(product(*(members_of(term) for term in classes.values())))
    if len(choices) > _MOST_RUNS:
        raise InputError(
            f"{listed([*classes.values()])} would take {len(choices):,} runs of {named.name}, and the most is "
            f"{_MOST_RUNS}. Give a narrower class, or roll its edges up with `kgbuild query classes`."
        )
    runs = [
        Run(
            values | {name: member.code for name, member in zip(classes, members, strict=True)},
            None if "other" in values else members[0],
        )
        for members in choices
    ]
    return [run for run in runs if run.values["code"] != run.values.get("other")]
