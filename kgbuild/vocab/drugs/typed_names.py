"""From a drug's name as it was typed, with its brand, salt, strength and form, to its ingredients.

A wrong ingredient is worse than none, so every word must be understood, and several drugs must be a known combination.
"""

from collections import ChainMap
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, NamedTuple

from kgbuild.vocab.drugs.words import drug_words, words_and_gaps
from kgbuild.vocab.map_table import CodeMap

_MOST_WORDS_IN_A_PHRASE = 12
_JOINS = frozenset("/+&,;")


class _Part(NamedTuple):
    """`is_attached` if only a space, a hyphen or a bracket parts it from the part before.

    A mineral, such as sodium phosphate, is a drug unless it is attached to one.
    """

    kind: Literal["drug", "salt", "cation", "mineral", "harmless", "unknown"]
    is_attached: bool
    ingredients: tuple[str, ...] = ()


class DrugNames:
    """`lexicons` have the ingredients of each phrase, and the first that lists one decides.

    A brand that stands for products of different ingredients is listed with none.
    """

    def __init__(self, lexicons: Sequence[CodeMap], combinations: Collection[tuple[str, ...]]) -> None:
        self._words = drug_words()
        self._lexicon = ChainMap(*lexicons)
        self._combinations = set(combinations)
        synonyms = {other: self._lexicon[name] for other, name in self._words.synonyms.items() if name in self._lexicon}
        self._lexicon.maps.insert(0, synonyms)
        # Water gives way to dextrose and saline, and those to any other drug.
        groups = (["water"], self._words.vehicles)
        self._vehicles = [{each for name in group for each in self._lexicon.get(name, ())} for group in groups]

    def ingredients(self, text: str) -> tuple[str, ...]:
        drugs = _without_salts(list(self._parts(text)))
        if not drugs:
            return ()
        for vehicles in self._vehicles:
            # What is named first is never a mere vehicle.
            if not vehicles.issuperset(drugs[0]):
                drugs = [drug for drug in drugs if not vehicles.issuperset(drug)]
        together = tuple(sorted({each for drug in drugs for each in drug}))
        return together if together in drugs or together in self._combinations else ()

    def phrases(self) -> list[str]:
        return list(self._lexicon)

    def _parts(self, text: str) -> Iterator[_Part]:
        words, gaps = words_and_gaps(text)
        start = 0
        while start < len(words):
            is_attached = _JOINS.isdisjoint(gaps[start])
            ends = range(min(len(words), start + _MOST_WORDS_IN_A_PHRASE), start + 1, -1)
            # In "vitamin D 2 mcg", the number is a strength.
            ends_of_names = (end for end in ends if not self._is_a_strength(words, end - 1))
            end = next((end for end in ends_of_names if self._is_listed(" ".join(words[start:end]))), start + 1)
            yield self._part(" ".join(words[start:end]), is_attached=is_attached)
            start = end

    def _is_a_strength(self, words: list[str], at: int) -> bool:
        return words[at][0].isdigit() and at + 1 < len(words) and words[at + 1] in self._words.units

    def _is_listed(self, phrase: str) -> bool:
        return phrase in self._lexicon or phrase in self._words.harmless

    def _part(self, phrase: str, *, is_attached: bool) -> _Part:
        if all(map(self._words.says_nothing, phrase.split())) or phrase in self._words.harmless:
            return _Part("harmless", is_attached)
        if phrase in self._words.salts:
            return _Part("salt", is_attached)
        ingredients = self._lexicon.get(phrase)
        if all(word in self._words.cations or word in self._words.salts for word in phrase.split()):
            is_cation = phrase in self._words.cations
            return _Part("cation", is_attached) if is_cation else _Part("mineral", is_attached, ingredients or ())
        if ingredients is None or phrase in self._words.elements:
            return _Part("unknown", is_attached)
        return _Part("drug" if ingredients else "harmless", is_attached, ingredients)


def _without_salts(parts: list[_Part]) -> list[tuple[str, ...]]:
    """The drugs that the parts name, or none if any part is in doubt."""
    drugs: list[tuple[str, ...]] = []
    is_in_a_salt = False
    for part, following in zip(parts, [*parts[1:], _Part("harmless", is_attached=False)], strict=False):
        ends_a_drug = is_in_a_salt and part.is_attached
        leads = following.kind if following.is_attached else "harmless"
        stands_alone = not ends_a_drug and (part.kind == "mineral" or (part.kind == "cation" and leads != "drug"))
        if part.kind == "unknown" or (stands_alone and not part.ingredients) or (part.kind == "salt" and not drugs):
            return []
        if part.kind == "drug" or stands_alone:
            drugs.append(part.ingredients)
        is_in_a_salt = part.kind == "drug" or (ends_a_drug and part.kind != "harmless")
    return drugs
