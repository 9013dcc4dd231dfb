"""Mending slips of spelling. In medicine a near spelling is often another thing, so few slips are safe to mend."""

import re
from collections.abc import Collection, Iterable, Sequence

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA, Levenshtein

from kgbuild.ontology.finding.catalogue import Term
from kgbuild.ontology.finding.name_words import spelt_words, synonyms, words_of

_SHORTEST = 5
_VOWELS = frozenset("aeiouy")
# The letter that tells micro from macro, or ecto from endo, is among the first of its word.
_PREFIX = 3
_OPPOSITES = re.compile("hyper|hypo|inter|intra|micro|macro")
_SIMILAR = 80


def mended(words: Sequence[str], known: Collection[str]) -> list[str] | None:
    """The words with each unknown one replaced by the only known word that is one slip away, if that slip is safe."""
    result = []
    for word in words:
        if word in known or len(word) < _SHORTEST or not word.isalpha():
            result.append(word)
            continue
        near = _near(word, known, 1)
        meant = next((each for each in near if is_safe_slip(word, each)), None)
        # A word, its plural and its synonyms are one candidate.
        if meant is None or not {*map(words_of, near)} <= {words_of(meant), *synonyms().wordings(words_of(meant))}:
            return None
        result.append(meant)
    return result if result != list(words) else None


def is_safe_slip(typed: str, meant: str) -> bool:
    """For words that are one slip apart: two letters swapped, a letter more or less, or one vowel for another.

    >>> is_safe_slip("pnuemonia", "pneumonia"), is_safe_slip("furosimide", "furosemide")
    (True, True)
    >>> is_safe_slip("afebrile", "febrile"), is_safe_slip("arteritis", "arthritis")
    (False, False)
    """
    if typed in synonyms().look_alikes or typed[0] != meant[0]:
        return False
    if (start := _OPPOSITES.search(typed)) and start[0] not in meant:
        return False
    if len(typed) != len(meant) or Levenshtein.distance(typed, meant) == 2:
        return True
    [(place, letters)] = [(i, pair) for i, pair in enumerate(zip(typed, meant, strict=True)) if pair[0] != pair[1]]
    return place >= _PREFIX and _VOWELS.issuperset(letters)


def loosely_mended(words: Sequence[str], known: Collection[str]) -> list[list[str]]:
    """What the words may have been meant for. These are only ever offered."""
    options = [[word] if word in known else _near(word, known, min(len(word) // 3, 3)) or [word] for word in words]
    return [[each[min(choice, len(each) - 1)] for each in options] for choice in range(3)]


def similar_names(text: str, terms: Iterable[Term]) -> list[Term]:
    """Those whose names share most of the text, closest first."""
    named = [term for term in terms if len(term.name) >= _SHORTEST and term.name != term.code]
    names, typed = [" ".join(spelt_words(term.name)) for term in named], " ".join(spelt_words(text))
    found = process.extract(typed, names, scorer=fuzz.token_set_ratio, score_cutoff=_SIMILAR, limit=3)
    return [named[place] for *_, place in found]


def _near(word: str, known: Collection[str], slips: int) -> list[str]:
    found = process.extract(word, list(known), scorer=OSA.distance, score_cutoff=slips, limit=None)
    return [each for _, each in sorted((distance, each) for each, distance, _ in found)]
