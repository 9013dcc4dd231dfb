"""A data model's table, read as any other table is once the model has said which columns to use."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from kgbuild.events.event_table import EventTable
from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.sources.data_models import TableLayout
from kgbuild.events.sources.derived_table import with_first_date
from kgbuild.events.sources.generic_table import generic_event_table
from kgbuild.settings import ReadSettings
from kgbuild.tables import Table


def read_as_plain(
    table: Table, layout: TableLayout, code_columns: Sequence[str], settings: ReadSettings, rollup: Rollup
) -> EventTable:
    """`code_columns` are as --code-column takes them. The role `type` is the column that says what the codes are."""
    chosen = {role: table.names.get(role) for role in ("patient", "date", "type")}
    for role in ("source", "type"):
        table.positions.pop(role, None)
        table.names.pop(role, None)
    results = [f"{role}={name}" for role, name in layout.results.items() if name in table.header]
    told = replace(
        settings,
        lab_columns=(*settings.lab_columns, *results) if settings.lab_values else (),
        patient_column=chosen["patient"],
        date_column=chosen["date"],
        code_columns=code_columns,
        vocabulary_column=settings.vocabulary_column or chosen["type"],
    )
    found = generic_event_table(table, told, rollup, {})
    dated = with_first_date(found.table, layout.columns["date"]) if found.timing == "date" else found.table
    return replace(found, table=dated, layout=layout.name)


def amended(source: EventTable, roles: Sequence[str], amend: Callable[..., MappedCode]) -> EventTable:
    """`amend` gets what became of a code, and the row's texts in these roles. One that the table lacks is empty."""
    present = [role for role in roles if role in source.table.positions]

    def wrapped(coder: Callable[..., MappedCode]) -> Callable[..., MappedCode]:
        def code(*texts: str) -> MappedCode:
            own = len(texts) - len(present)
            more = dict(zip(present, texts[own:], strict=True))
            return amend(coder(*texts[:own]), *(more.get(role, "") for role in roles))

        return code

    # Columns that share a coder go on sharing one.
    coders = {each.coder: wrapped(each.coder) for each in source.codes}
    codes = [replace(each, roles=(*each.roles, *present), coder=coders[each.coder]) for each in source.codes]
    return replace(source, codes=codes)
