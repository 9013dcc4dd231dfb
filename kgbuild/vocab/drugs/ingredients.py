"""From NDCs, RxNorm concepts and typed names to ingredients, through as many tables as that takes."""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, cached_property

from kgbuild.vocab.code_systems import ndc_readings
from kgbuild.vocab.drugs.typed_names import DrugNames
from kgbuild.vocab.drugs.words import phrase
from kgbuild.vocab.map_table import BRANDS, PRODUCT, SUBSTANCE, CodeMap
from kgbuild.vocab.table_sources import TableSources

_PRODUCT_DIGITS = 9
# Pairs, such as imipenem and cilastatin, are known by both names.
_FEWEST_INSEPARABLE = 3


class Ingredients:
    """`stands_for` has each ingredient so far that took the place of several, and how many those were."""

    def __init__(self, sources: TableSources) -> None:
        self._sources = sources
        self.stands_for: dict[str, int] = {}
        self._of_substance = cache(lambda name: self._substances.ingredients(name))

    def of_ndc(self, code: str) -> tuple[str, ...]:
        maps = self._sources.maps("NDC")
        if len(code) == 10 and not self._sources.listed("NDC", code):
            listed = (each for each in ndc_readings(code) if any(_listed_ndc(table, each) for table in maps))
            if len(readings := list(listed)) != 1:
                return ()
            code = readings[0]
        # One table's product may be too old or too new for the ingredient table, and another's not.
        return next(filter(None, (self.of_targets(_listed_ndc(table, code)) for table in maps)), ())

    def of_name(self, text: str) -> tuple[str, ...]:
        """A name that is whole in the user's own table needs no reading."""
        own = None if self._sources.is_fetched("DrugName") else self._lexicon.get(phrase(text))
        return own or self._names.ingredients(text)

    def ndcs(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Those of packages, not of whole products."""
        rolled_up, found = cache(self.of_targets), dict[str, tuple[str, ...]]()
        for table in reversed(self._sources.maps("NDC")):
            found |= {code: each for code, listed in table.items() if len(code) == 11 and (each := rolled_up(listed))}
        return iter(found.items())

    def names(self) -> Iterator[tuple[str, tuple[str, ...]]]:
        phrases = self._names.phrases() if self._sources.maps("DrugName") else ()
        return ((name, found) for name in phrases if (found := self.of_name(name)))

    def of_targets(self, targets: Iterable[str], *, keep_products: bool = False) -> tuple[str, ...]:
        """The targets, with each RxNorm concept and each substance replaced by its ingredients."""
        found: set[str] = set()
        for target in targets:
            prefix, _, concept = target.partition(":")
            if prefix == SUBSTANCE:
                if not (ingredients := self._of_substance(concept)):
                    return ()
                found.update(ingredients)
            elif prefix not in (PRODUCT, "RXNORM"):
                found.add(target)
            elif ingredients := self._sources.listed("RxNorm", concept):
                found.update(self._as_now(ingredients))
            elif prefix != PRODUCT or keep_products or f"RXNORM:{concept}" in self._all:
                found.add(f"RXNORM:{concept}")
        return tuple(sorted(found))

    def without_repeats(self, ingredients: tuple[str, ...]) -> tuple[str, ...]:
        """The 23 antigens of one vaccine would be 23 equal nodes, and crowd out every other neighbour."""
        if len(ingredients) < _FEWEST_INSEPARABLE or not self._sources.is_fetched("RxNorm"):
            return ingredients
        kept = set(ingredients)
        for first, *others in self._inseparable:
            if first in kept and kept.issuperset(others):
                kept.difference_update(others)
                self.stands_for[first] = len(others) + 1
        return tuple(sorted(kept))

    @cached_property
    def _inseparable(self) -> list[list[str]]:
        """The groups of ingredients that are in the same combinations."""
        combinations, groups = defaultdict(set), defaultdict(list)
        for number, combination in enumerate(each for each in self._combinations if len(each) > 1):
            for ingredient in combination:
                combinations[ingredient].add(number)
        for ingredient in sorted(combinations):
            groups[frozenset(combinations[ingredient])].append(ingredient)
        return [group for group in groups.values() if len(group) >= _FEWEST_INSEPARABLE]

    @cached_property
    def _combinations(self) -> set[tuple[str, ...]]:
        return {self._as_now(each) for table in self._sources.maps("RxNorm") for each in set(table.values())}

    @cached_property
    def _all(self) -> set[str]:
        return {each for combination in self._combinations for each in combination}

    @cached_property
    def _lexicon(self) -> CodeMap:
        listed = ChainMap(*self._sources.maps("DrugName"))
        return {name: self.of_targets(targets) for name, targets in listed.items()}

    @cached_property
    def _substances(self) -> DrugNames:
        return DrugNames([self._lexicon], self._combinations)

    @cached_property
    def _names(self) -> DrugNames:
        """The FDA's brands come last, and only those that are not understood word by word."""
        listed = ChainMap(*self._sources.maps(BRANDS)) if self._sources.is_fetched("DrugName") else {}
        brands = {name: self.of_targets(each) for name, each in listed.items() if not self._of_substance(name)}
        return DrugNames([self._lexicon, {name: each for name, each in brands.items() if each}], self._combinations)

    def _as_now(self, ingredients: tuple[str, ...]) -> tuple[str, ...]:
        if self._renamed.keys().isdisjoint(ingredients):
            return ingredients
        return tuple(sorted({self._renamed.get(each, each) for each in ingredients}))

    @cached_property
    def _renamed(self) -> dict[str, str]:
        """The open tables are of different years. Their common products show which ingredient became which."""
        maps = self._sources.maps("RxNorm")
        if len(maps) < 2 or not self._sources.is_fetched("RxNorm"):
            return {}
        newer, older = maps[:2]
        current = {each for ingredients in newer.values() for each in ingredients}
        successors: defaultdict[str, set[str]] = defaultdict(set)
        for product in newer.keys() & older.keys():
            gone, come = set(older[product]).difference(newer[product]), set(newer[product]).difference(older[product])
            if len(gone) == len(come) == 1:
                successors[gone.pop()] |= come
        return {old: new.pop() for old, new in successors.items() if len(new) == 1 and old not in current}


def _listed_ndc(table: CodeMap, code: str) -> tuple[str, ...]:
    return table.get(code) or (table.get(code[:_PRODUCT_DIGITS], ()) if len(code) == 11 else ())
