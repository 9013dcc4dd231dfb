"""i2b2's star schema: one table of facts, whose codes carry their vocabulary, and a dictionary of their concepts."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa

from kgbuild.events.event_table import EventTable, SourceTables
from kgbuild.events.rollup.code_shapes import has_shape
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.rollup.vocabulary_names import DIAGNOSES, narrowed, split_prefix
from kgbuild.events.source_codes import distinct_rows
from kgbuild.events.sources.data_models import DataSet
from kgbuild.events.sources.derived_table import Derived, DerivedTable
from kgbuild.events.sources.item_names import named, named_drug
from kgbuild.events.sources.model_tables import amended, read_as_plain
from kgbuild.settings import ReadSettings
from kgbuild.tables import MISSING, Column

_REPEATS = "repeats its fact"
_MODIFIER = MappedCode((), skipped="modifier")
_DEMOGRAPHIC = MappedCode((), skipped="other_observation")
# Further down, a diagnosis may be of a procedure's complications.
_UNDER_PROCEDURES = re.compile(r"(?i)\\*([^\\]*\\){0,2}(procedures?|px)\\")


def i2b2_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    found = SourceTables(lookups=data.of("concept_dimension"), patients=data.of("patient_dimension"))
    describe = _describer(data, rollup)
    for layout, table in data.event_layouts():
        source = read_as_plain(table, layout, ["concept_cd"], settings, rollup)
        source = amended(source, source.codes[0].roles[:1], describe)
        found.tables.append(_without_repeats(source) if "modifier" in table.positions else source)
    return found


def _describer(data: DataSet, rollup: Rollup) -> Callable[[MappedCode, str], MappedCode]:
    names: dict[str, str] = {}
    procedures: set[str] = set()
    if dictionaries := data.of("concept_dimension"):
        # An ontology has millions of concepts, and a site uses few of them.
        used = {code for table in data.of("observation_fact") for code in table.distinct("source")}
        for row in (row for table in dictionaries for row in table.rows() if row["source"] in used):
            if row["name"]:
                names[row["source"]] = min(row["name"], names.get(row["source"], row["name"]))
            if _UNDER_PROCEDURES.match(row.get("path", "")):
                procedures.add(row["source"])

    @cache
    def describe(coded: MappedCode, text: str) -> MappedCode:
        if rollup.own(text):
            return coded
        if text.upper().startswith("DEM|"):
            return _DEMOGRAPHIC
        vocabulary, code = split_prefix(text)
        if vocabulary in ("RxNorm", "NDC"):
            return named_drug(rollup, rollup.code(vocabulary, code), names.get(text, ""))
        if vocabulary in DIAGNOSES and text in procedures and has_shape("Procedure", code):
            coded = rollup.code(narrowed("Procedure", vocabulary), code)
        return named(coded, names.get(text, ""))

    return describe


def _without_repeats(source: EventTable) -> EventTable:
    """A fact is written again for each of its modifiers, such as a dose. Some sites write only those rows."""
    fact = ("patient", "date", source.codes[0].roles[0], "encounter number", "instance number")
    marks = Derived(("modifier", *(role for role in fact if role in source.table.positions)), _repeats)
    source = replace(source, table=DerivedTable(source.table, {"modifier": marks}))
    return amended(source, ("modifier",), lambda coded, mark: _MODIFIER if mark == _REPEATS else coded)


def _repeats(modifier: Column, *keys: Column) -> Column:
    """Within a batch. What is left of a fact whose rows lie far apart is a duplicate, which counting removes."""
    fact, is_modifier = distinct_rows(list(keys))[1], ~modifier.matches(f"@|{MISSING}")
    order = np.lexsort((is_modifier, fact))
    is_first = np.zeros(len(fact), bool)
    is_first[order[np.diff(fact[order], prepend=-1) > 0]] = True
    values = pa.concat_arrays([pa.array(["", _REPEATS], pa.large_string()), modifier.values])
    # A header that was written again must still read as one.
    index = np.where(modifier.is_named("modifier_cd"), 2 + modifier.index, is_modifier & ~is_first)
    return Column(values, index.astype(np.int32)).compacted()
