"""Splitting a drug's name into words, and what the words that name no drug mean."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

_WORD = re.compile(r"[^\W\d_]+|[0-9]+(?:[.,][0-9]+)*")


@dataclass(frozen=True)
class DrugWords:
    units: frozenset[str]
    harmless: frozenset[str]
    salts: frozenset[str]
    cations: frozenset[str]
    elements: frozenset[str]
    vehicles: frozenset[str]
    synonyms: dict[str, str]

    def says_nothing(self, word: str) -> bool:
        return word[0].isdigit() or word in self.units or word in self.harmless


@cache
def drug_words() -> DrugWords:
    lists = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
    synonyms = {phrase(each): phrase(name) for name, others in lists.pop("synonyms").items() for each in others.split()}
    return DrugWords(**{name: frozenset(map(phrase, text.split())) for name, text in lists.items()}, synonyms=synonyms)


def words_and_gaps(text: str) -> tuple[list[str], list[str]]:
    """The words and numbers, and the text before each."""
    text = text.casefold() if text.isascii() else _unaccented(text)
    text = text.replace("'", "")
    return _WORD.findall(text), _WORD.split(text)


def phrase(text: str) -> str:
    """The spelling by which a name is looked up.

    >>> phrase("Vitamin B-12"), phrase("vitamin b12"), phrase("Ringer's 0.9%")
    ('vitamin b 12', 'vitamin b 12', 'ringers 0.9')
    """
    return " ".join(words_and_gaps(text)[0])


def _unaccented(text: str) -> str:
    spelled = re.sub("[\u00ae\u2122\u2019]", "", re.sub("[\u00b5\u03bc]", "u", text))
    letters = unicodedata.normalize("NFKD", spelled)
    return "".join(each for each in letters if not unicodedata.combining(each)).casefold()
