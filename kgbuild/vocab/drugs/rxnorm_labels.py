"""RxNorm as BioPortal exports it: each concept's label, but neither its term type nor its relations.

RxNorm builds a product's label from those of its parts, so the labels alone say what is in it:

    Metoprolol Oral Tablet                              a form names ingredients
    Metoprolol Tartrate 50 MG Oral Tablet [Lopressor]   a product names salts, and perhaps a brand
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from kgbuild.vocab.drugs.words import drug_words, phrase
from kgbuild.vocab.map_table import CodeMap, agreed

_CLINICAL_DRUG, _DEVICE = "T200", "T203"
_BRAND = re.compile(r" \[([^\[\]]+)\]$")
_UNIT = r"(?:MG|MCG|ML|MEQ|MMOL|UNT|%|PNU|AU|BAU|MCI|CELLS|ACTUAT|SQCM|IR|HR|DAY)\b"
_STRENGTH = re.compile(rf" [0-9.]+ (?:{_UNIT}|%)")
# The count in a pack, the volume or duration, and a qualifier such as "Sugar-Free" or an application's number.
_QUANTITY = re.compile(rf"^(?:\{{?[0-9]+ \()?(?:A?NDA[0-9]+ )?(?:[0-9.]+ {_UNIT} )*")
_QUALIFIERS = re.compile(r"(?i),? \(?(?:human|usp|recombinant)\)?")
_STARTS_A_FORM = frozenset(["medicated", "bar", "gas", "dry", "drug", "toothpaste", "douche", "intraperitoneal"])
_FEWEST_USES_OF_A_SYNONYM = 3
# MS is morphine sulfate to RxNorm, and magnesium sulfate to others.
_SHORTEST_SYNONYM = 3


class _Product(NamedTuple):
    """`parts` are the substances in its label."""

    code: str
    parts: tuple[str, ...]
    brand: str
    has_strengths: bool
    synonyms: list[str]


class RxNormLabels:
    """`products` and `phrases` give the ingredients of each concept and of each name."""

    def __init__(self, path: Path) -> None:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        codes = table["Class ID"].str.rpartition("/")[2]
        is_product = table["Semantic Types"].str.contains(f"{_CLINICAL_DRUG}|{_DEVICE}")
        self.names = {code: name for code, name in zip(codes, table["Preferred Label"], strict=True) if code.isdigit()}
        self._code_of = {self.names[code].casefold(): code for code in codes[~is_product] if code in self.names}
        rows = zip(codes[is_product], table["Synonyms"][is_product], strict=True)
        products = [self._product(code, synonyms) for code, synonyms in rows if code in self.names]
        brands = {each.brand for each in products}
        products = [each for each in products if each.parts]
        forms = [each for each in products if not each.has_strengths]
        self._of_substance: CodeMap = {
            part: (f"RXNORM:{self._code_of[part]}",) for each in forms for part in each.parts if part not in brands
        }
        of_brand = agreed((each.brand, self._ingredients(each.parts)) for each in forms if each.brand)
        self._add_salts(products, of_brand, brands)
        self.products = self._of_concepts(products, of_brand)
        self.phrases = self._of_phrases(products, of_brand)

    def _product(self, code: str, synonyms: str) -> _Product:
        label = self.names[code]
        brand = found[1].casefold() if (found := _BRAND.search(label)) else ""
        pieces = _BRAND.sub("", label).split(" / ")
        if has_strengths := bool(_STRENGTH.search(_QUANTITY.sub("", pieces[0]))):
            parts = [self._substance_ending(_STRENGTH.split(_QUANTITY.sub("", each))[0]) for each in pieces]
        else:
            parts = [*map(self._substance_ending, pieces[:-1]), self._substance_starting(pieces[-1])]
        return _Product(code, tuple(parts) if all(parts) else (), brand, has_strengths, synonyms.split("|"))

    def _substance_ending(self, text: str) -> str:
        words = text.casefold().split(" ")
        return next((name for at in range(len(words)) if (name := " ".join(words[at:])) in self._code_of), "")

    def _substance_starting(self, text: str) -> str:
        """What follows it must be a dose form, or it could be the start of another substance's name."""
        words = text.casefold().split(" ")
        for end in range(len(words) - 1, 0, -1):
            if (name := " ".join(words[:end])) in self._code_of:
                return name if drug_words().says_nothing(words[end]) or words[end] in _STARTS_A_FORM else ""
        return ""

    def _ingredients(self, parts: Iterable[str]) -> tuple[str, ...]:
        found = [self._of_substance.get(part, ()) for part in parts]
        return tuple(sorted({each for one in found for each in one})) if all(found) else ()

    def _add_salts(self, products: list[_Product], of_brand: CodeMap, brands: set[str]) -> None:
        """A brand's form names the ingredient whose salt its product names. Failing that, the salt's name has it."""
        by_brand = []
        for each in products:
            salts = [part for part in each.parts if part not in self._of_substance]
            others = self._ingredients(part for part in each.parts if part in self._of_substance)
            rest = tuple(sorted(set(of_brand.get(each.brand, ())).difference(others)))
            if len(salts) == len(rest) == 1 and salts[0] not in brands:
                by_brand.append((salts[0], rest))
        words = drug_words()
        ingredients = {phrase(name): found for name, found in self._of_substance.items()}
        salts_in_use = {part for each in products for part in each.parts}
        by_name = {}
        for name in self._code_of.keys() - self._of_substance.keys() - brands:
            said = phrase(name).split()
            core = [word for word in said if word not in words.salts and not words.says_nothing(word)]
            cores = [core, [word for word in core if word not in words.cations]]
            if name in salts_in_use:
                cores += [said[:end] for end in range(len(said) - 1, 0, -1)]
            found = (ingredients.get(" ".join(each)) for each in cores if not words.cations.issuperset(each))
            if " / " not in name and (first := next(filter(None, found), None)):
                by_name[name] = first
        self._of_substance |= by_name | {name: found for name, found in agreed(by_brand).items() if found}

    def _of_concepts(self, products: list[_Product], of_brand: CodeMap) -> CodeMap:
        found = {
            code: of_brand.get(name) or self._ingredients(name.split(" / ")) for name, code in self._code_of.items()
        }
        for each in products:
            found[each.code] = self._ingredients(each.parts) or of_brand.get(each.brand or each.parts[0], ())
        return {code: ingredients for code, ingredients in found.items() if ingredients}

    def _of_phrases(self, products: list[_Product], of_brand: CodeMap) -> CodeMap:
        uses = Counter(self._synonyms(products))
        synonyms = agreed(uses)
        common = {name: found for (name, found), count in uses.items() if count >= _FEWEST_USES_OF_A_SYNONYM}
        shortened = agreed((phrase(_QUALIFIERS.sub("", name)), found) for name, found in self._of_substance.items())
        return (
            {name: found for name, found in common.items() if synonyms.get(name) and len(name) >= _SHORTEST_SYNONYM}
            | agreed((phrase(name), found) for name, found in of_brand.items())
            | {name: found for name, found in shortened.items() if found}
            | agreed((phrase(name), found) for name, found in self._of_substance.items())
        )

    def _synonyms(self, products: list[_Product]) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Such as APAP and HCTZ, which start the synonyms of products of one ingredient."""
        for each in products:
            if each.has_strengths and not each.brand and len(each.parts) == 1:
                starts = (re.split(r" [0-9.,]+ ", _QUANTITY.sub("", text)) for text in each.synonyms)
                if found := self._ingredients(each.parts):
                    yield from ((phrase(start), found) for start, *rest in starts if rest)
