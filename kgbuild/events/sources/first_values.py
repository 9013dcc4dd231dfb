"""A look at the start of a column, to tell what it holds."""

from collections import Counter

import numpy as np

from kgbuild.errors import InputError
from kgbuild.events.source_codes import distinct_rows
from kgbuild.tables import Table
from kgbuild.tables.table import SAMPLE

_COMMONEST = 1_000


def first_values(table: Table, name: str) -> Counter[str]:
    return Counter({value: rows for (value,), rows in first_rows(table, name).items()})


def first_rows(table: Table, *names: str) -> Counter[tuple[str, ...]]:
    """The commonest values of the first batch. The table goes on to read only the columns that it did before."""
    roles = {SAMPLE + name: (name,) for name in names}
    try:
        table.include(roles)
        batch = table.first_batch(*roles)
    except InputError:
        # If the column is needed, or the file is faulty, reading the table will say so.
        batch = None
    finally:
        for role in roles:
            table.positions.pop(role, None)
            table.names.pop(role, None)
    if batch is None:
        return Counter()
    values, index = distinct_rows([batch[role] for role in roles])
    rows = np.bincount(index)
    commonest = np.argsort(-rows, kind="stable")[:_COMMONEST]
    texts = zip(*(each.take(commonest).to_pylist() for each in values), strict=True)
    return +Counter(dict(zip(texts, rows[commonest].tolist(), strict=True)))
