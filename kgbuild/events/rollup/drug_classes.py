"""`--drugs atc`: each ingredient becomes its ATC classes, however the records led to it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

from kgbuild.errors import InputError
from kgbuild.events.event_table import SourceTables
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.vocab import Vocabularies


def roll_drugs_up_to_classes(found: SourceTables, vocabularies: Vocabularies) -> None:
    """An ingredient with no class stays as it is."""
    if not vocabularies.has("Ingredient"):
        raise InputError(f"There is no table of ATC classes. {vocabularies.how_to_get('Ingredient')}")

    def classes(codes: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted({each for code in codes for each in _classes_of(code, vocabularies)}))

    def classed(coded: MappedCode) -> MappedCode:
        if (codes := classes(coded.codes)) != tuple(sorted(coded.codes)):
            coded = coded._replace(codes=codes, name="")
        return coded._replace(siblings=classes(coded.siblings))

    @cache
    def classing(coder: Callable[..., MappedCode]) -> Callable[..., MappedCode]:
        return lambda *texts: coded if not (coded := coder(*texts)).codes else classed(coded)

    for table in found.tables:
        table.codes[:] = [replace(each, coder=classing(each.coder)) for each in table.codes]


def _classes_of(code: str, vocabularies: Vocabularies) -> tuple[str, ...]:
    prefix, _, concept = code.partition(":")
    ingredients = (vocabularies.targets("RxNorm", concept) or (code,)) if prefix == "RXNORM" else ()
    of_each = (vocabularies.targets("Ingredient", each.partition(":")[2]) or (each,) for each in ingredients)
    return tuple(each for found in of_each for each in found) or (code,)
