"""Synthea's CSV files, whose table says what its codes are."""

from functools import partial

from kgbuild.events.event_table import CodeColumns, EventTable, SourceTables
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources.data_models import DataSet, TableLayout
from kgbuild.events.sources.file_names import looks_like
from kgbuild.events.sources.item_names import named, named_drug
from kgbuild.events.sources.model_tables import amended, read_as_plain
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table

_NOT_A_LAB = MappedCode((), skipped="other_observation")
# Some of the observations are scores with codes such as QALY.
_MOST = 0.5


def synthea_tables(data: DataSet, settings: ReadSettings, rollup: Rollup) -> SourceTables:
    found = SourceTables(patients=data.of("patients"))
    for layout, table in data.event_layouts():
        source = _events(table, layout, settings, rollup)
        if "category" in table.positions:
            source = amended(source, ("category",), _if_a_lab)
        elif layout.vocabulary == "LOINC":
            table.warn(f"{table.path.name} has no `category`, so any vital signs and surveys were taken for labs.")
        name = partial(named_drug, rollup) if layout.vocabulary == "RxNorm" else named
        found.tables.append(amended(source, ("name",), name))
    return found


def _events(table: Table, layout: TableLayout, settings: ReadSettings, rollup: Rollup) -> EventTable:
    """Newer versions say each code's system. And a table of someone's own may be laid out like Synthea's."""
    vocabulary = str(layout.vocabulary)
    if "type" in table.positions or settings.vocabulary_column or not looks_like(table, "code", vocabulary, _MOST):
        return amended(read_as_plain(table, layout, ["code"], settings, rollup), (), partial(_as_snomed, rollup))
    if vocabulary == "LOINC":
        return read_as_plain(table, layout, ["code=LOINC"], settings, rollup)
    return EventTable(table, [CodeColumns(("source",), partial(rollup.code, vocabulary), vocabulary)], "date")


def _if_a_lab(coded: MappedCode, category: str) -> MappedCode:
    return coded if category.casefold() == "laboratory" else _NOT_A_LAB


def _as_snomed(rollup: Rollup, coded: MappedCode) -> MappedCode:
    """Some versions write SNOMED-CT, and their nodes must be those of the others."""
    return rollup.code("SNOMED", coded.source) if coded.vocabulary.upper() == "SNOMED-CT" else coded
