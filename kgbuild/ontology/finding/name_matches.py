"""How well a name fits the words that were typed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from kgbuild.codes import LAB_LEVELS, domain_of, split_level
from kgbuild.ontology.finding.catalogue import Term, commonest_first
from kgbuild.ontology.finding.name_words import Words, words_of

_BRACKETS = re.compile(r"\[[^]]*\]|\([^)]*\)")
# What follows these is what a code is not.
_EXCLUDED = re.compile(r"(?i)\b(?:without|except|excluding|other than|not(?! elsewhere| otherwise))\b[^;)\]]*")
_NEGATIONS = frozenset(("without", "except", "excluding", "than", "not"))
# A lab test's name starts with what is measured.
_MEASURED = re.compile(r"(?i) \[| \(| in (?!.* in )| of | by |, ")
_SHORTEST_START = 4


class _Forms(NamedTuple):
    whole: frozenset[str]
    heads: tuple[frozenset[str], ...]
    affirmed: frozenset[str]


@dataclass
class Matches:
    """From the best fit to the worst, each commonest first.

    The words are a `whole` name; its `head`, without brackets or specimen; a `part` of it; or its words' `starts`.
    """

    whole: list[Term] = field(default_factory=list)
    head: list[Term] = field(default_factory=list)
    part: list[Term] = field(default_factory=list)
    starts: list[Term] = field(default_factory=list)

    @property
    def all(self) -> list[Term]:
        return self.whole + self.head + self.part + self.starts


def match_names(terms: Iterable[Term], wordings: Sequence[Words]) -> Matches:
    wanted = [frozenset(words) for words in wordings if words]
    has_level = any(words.intersection(LAB_LEVELS) for words in wanted)
    # Only the words as typed may be unfinished: `statin` and `uti` start too many others.
    unfinished = wanted[0] if wanted else frozenset()
    found = Matches()
    for term in terms:
        level = split_level(term.code)[1]
        if term.name == term.code or (level and not has_level):
            continue
        forms = _forms(term.name, domain_of(term.code) == "Lab", level)
        if forms.whole in wanted:
            found.whole.append(term)
        elif any(head in wanted for head in forms.heads):
            found.head.append(term)
        elif any(words <= (forms.affirmed if words.isdisjoint(_NEGATIONS) else forms.whole) for words in wanted):
            found.part.append(term)
        elif unfinished and all(_starts_any(word, forms.affirmed) for word in unfinished):
            found.starts.append(term)
    return Matches(*map(commonest_first, (found.whole, found.head, found.part, found.starts)))


def _starts_any(start: str, words: frozenset[str]) -> bool:
    if len(start) < _SHORTEST_START or not start.isalpha():
        return start in words
    return any(word.startswith(start) for word in words)


@lru_cache(maxsize=2**16)
def _forms(name: str, is_lab: bool, level: str) -> _Forms:
    whole = frozenset(words_of(name))
    heads = []
    if is_lab:
        heads = [f"{_MEASURED.split(name)[0]} {level}", _BRACKETS.sub(" ", name)]
    elif (bare := _BRACKETS.sub(" ", name)) != name or ";" in name:
        heads = [bare, *(_EXCLUDED.sub(" ", part) for part in bare.split(";"))]
    elif " " not in name:
        heads = name.split("/")
    affirmed = frozenset(words_of(kept)) if (kept := _EXCLUDED.sub(" ", name)) != name else whole
    return _Forms(whole, tuple(frozenset(words_of(head)) for head in heads), affirmed)
