"""Names as words that can be compared, and the other words that people use for the same thing."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

from kgbuild.vocab.drugs.words import drug_words, words_and_gaps

Words = tuple[str, ...]
Meanings = Mapping[Words, list[Words]]

_SAY_NOTHING = frozenset(("of", "the", "and", "or", "in", "with", "to", "by", "for"))
_NUMERALS = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5", "one": "1", "two": "2"}
_BRITISH = {"ae": "e", "oe": "e", "sulph": "sulf", "isation": "ization", "tumour": "tumor", "leuc": "leuk"}
_BRITISH_PART = re.compile("|".join(f"{part}(?=..)" if len(part) == 2 else part for part in _BRITISH))
_MOST_WORDINGS = 200


def spelt_words(text: str) -> list[str]:
    """`non` joins the next word, so that non-Hodgkin lymphoma does not hold the words of Hodgkin lymphoma."""
    return words_and_gaps(re.sub(r"(?i)\bnon[ -]+", "non", text))[0]


def words_of(text: str) -> Words:
    """Without the differences of case, accents, plurals, numerals and British spelling.

    >>> words_of("Anaemias of Type II"), words_of("Crohn's"), words_of("Hepatitis A")
    (('anemia', 'type', '2'), ('crohn',), ('hepatitis', 'a'))
    """
    words = spelt_words(text)
    return tuple(
        _NUMERALS[word] if word in _NUMERALS and (before in ("type", "stage") or word[:2] == "ii") else _stem(word)
        for before, word in zip(["", *words], words, strict=False)
        if word not in _SAY_NOTHING
    )


@lru_cache(maxsize=2**16)
def _stem(word: str) -> str:
    if len(word) < 5:
        return word
    word = _BRITISH_PART.sub(lambda part: _BRITISH[part[0]], word)
    return (
        word[:-3] + "y" if word.endswith("ies") else word if word[-2:] in ("ss", "us", "is") else word.removesuffix("s")
    )


@dataclass(frozen=True)
class Synonyms:
    """The tables of synonyms.toml, which says what each is for."""

    same: Meanings
    short: Meanings
    usual: Meanings
    ambiguous: Meanings
    drug_classes: Mapping[Words, str]
    class_names: dict[str, str]
    spellings: frozenset[str]
    look_alikes: frozenset[str]

    def spelt_out(self, words: Words) -> list[Words]:
        """An abbreviation on its own is only what it stands for: K is potassium, and not vitamin K."""
        return self.short.get(words) or _rewritten([words], self.short)

    def wordings(self, words: Words) -> list[Words]:
        return _rewritten(self.spelt_out(words), self.same)


def _rewritten(starts: Iterable[Words], meanings: Meanings) -> list[Words]:
    """Each, and whatever comes of replacing any of its phrases."""

    @cache
    def onward(words: Words) -> list[Words]:
        if not words:
            return [()]
        choices = [(words[:1], 1)]
        choices += [(other, end) for end in range(1, len(words) + 1) for other in meanings.get(words[:end], ())]
        rests = {end: onward(words[end:]) for end in {end for _, end in choices}}
        return [first + rest for first, end in choices for rest in rests[end]][:_MOST_WORDINGS]

    return list(dict.fromkeys(each for words in starts for each in onward(words)))


@cache
def synonyms() -> Synonyms:
    tables = tomllib.loads(files(__package__).joinpath("synonyms.toml").read_text(encoding="utf-8"))
    lines = {
        name: tables[name].strip().splitlines() for name in ("same", "short", "usual", "ambiguous", "drug_classes")
    }

    def phrases(text: str) -> list[Words]:
        return [words_of(each) for each in text.split(",")]

    same: dict[Words, list[Words]] = defaultdict(list)
    for group in map(phrases, lines["same"]):
        for each in group:
            same[each] += [other for other in group if other != each]
    short, usual, ambiguous = (
        {each: phrases(line.partition("=")[2]) for line in lines[name] for each in phrases(line.partition("=")[0])}
        for name in ("short", "usual", "ambiguous")
    )
    classes = [(names, f"ATC:{code}") for names, code in (line.split(" = ") for line in lines["drug_classes"])]
    drug_classes = {words: code for names, code in classes for words in phrases(names)}
    class_names = {code: names.split(",")[0] for names, code in classes}
    drugs = {words_of(other): [words_of(name)] for other, name in drug_words().synonyms.items()}
    spellings = spelt_words(" ".join([*(line for table in lines.values() for line in table), *drug_words().synonyms]))
    look_alikes = frozenset(tables["look_alikes"].split())
    return Synonyms(
        dict(same), drugs | short, usual, ambiguous, drug_classes, class_names, frozenset(spellings), look_alikes
    )
