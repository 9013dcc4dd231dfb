"""A look at the start of a column, to tell what it holds."""

from collections import Counter

import numpy as np

from kgbuild.errors import InputError
from kgbuild.tables import Table

_ROLE = "sample"
_COMMONEST = 1_000


def first_values(table: Table, name: str) -> Counter[str]:
    """The commonest values of the first batch. The table goes on to read only the columns that it did before."""
    try:
        table.include({_ROLE: (name,)})
        batch = next(table.batches(_ROLE), None)
    except InputError:
        # If the column is needed, or the file is faulty, reading the table will say so.
        batch = None
    finally:
        table.positions.pop(_ROLE, None)
        table.names.pop(_ROLE, None)
    if batch is None:
        return Counter()
    column = batch[_ROLE]
    rows = np.bincount(column.index)
    commonest = np.argsort(-rows, kind="stable")[:_COMMONEST]
    return +Counter(dict(zip(column.values.take(commonest).to_pylist(), rows[commonest].tolist(), strict=True)))
