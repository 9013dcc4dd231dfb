"""The few of OMOP's millions of concepts that a data set uses."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kgbuild.events.patient_ids import normalise_ids
from kgbuild.events.sources.data_models import DataSet
from kgbuild.tables import Column
from kgbuild.tables.delimited import DelimitedTable


class Concept(NamedTuple):
    vocabulary: str
    code: str
    name: str


@dataclass(frozen=True)
class Concepts:
    """By concept id."""

    concepts: dict[str, Concept]
    ingredients: dict[str, set[Concept]]


def concept_id(text: str) -> str:
    """Empty for 0, which means that there is none."""
    text = text.removesuffix(".0")
    return text if text.strip("0") and text.isdigit() else ""


def read_concepts(data: DataSet) -> Concepts:
    """Goes through the events first, so that memory follows the concepts in use and not the vocabulary."""
    if not data.of("concept"):
        return Concepts({}, {})
    used: set[str] = set()
    for _, table in data.with_events():
        if roles := [role for role in ("concept", "source_concept") if role in table.positions]:
            used |= set(map(concept_id, table.distinct(*roles))) - {""}
    concepts, ingredients = {}, {}
    for identifier, concept, is_ingredient in _concepts(data, used):
        concepts[identifier] = concept
        if is_ingredient:
            ingredients[identifier] = concept
    of_drug = defaultdict(set, {identifier: {concept} for identifier, concept in ingredients.items()})
    for table in data.of("concept_ancestor") if ingredients else []:
        for batch in table.batches():
            ancestor, descendant = normalise_ids(batch["ancestor"]), normalise_ids(batch["descendant"])
            for row in np.flatnonzero(_among(ancestor, set(ingredients)) & _among(descendant, used)).tolist():
                if (drug := descendant.text(row)) not in ingredients:
                    of_drug[drug].add(ingredients[ancestor.text(row)])
    return Concepts(concepts, dict(of_drug))


def _concepts(data: DataSet, used: set[str]) -> Iterator[tuple[str, Concept, bool]]:
    for table in data.of("concept"):
        if isinstance(table, DelimitedTable):
            table.allow_stray_quotes()
        table.check_stored_as_text("source", whole_numbers_too=True)
        for batch in table.batches():
            identifiers = normalise_ids(batch["id"])
            is_ingredient = batch["vocabulary"].matches("RxNorm( Extension)?")
            is_ingredient &= batch["class"].matches("Ingredient") if "class" in batch else False
            for row in np.flatnonzero(is_ingredient | _among(identifiers, used)).tolist():
                concept = Concept(*(batch[role].text(row) for role in ("vocabulary", "source", "name")))
                yield identifiers.text(row), concept, bool(is_ingredient[row])


def _among(column: Column, values: set[str]) -> NDArray[np.bool_]:
    chosen = pc.is_in(column.values, pa.array(list(values), column.values.type))
    return column.rows_with(chosen.to_numpy(zero_copy_only=False))
