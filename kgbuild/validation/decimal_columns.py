"""Numbers in users' tables."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.support.arrays import Floats
from kgbuild.tables import Table

_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2}|[eE]-[0-9]{3})?$"
_MAYBE_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2},[0-9]{3}$"


def numbers(texts: "pd.Series[str]", table: Table, name: str) -> Floats:
    """A column, indexed by row number, as finite numbers. A comma is the decimal mark where it can be nothing else."""
    values = pa.array(texts, pa.string())

    def matches(pattern: str) -> np.typing.NDArray[np.bool_]:
        return pc.match_substring_regex(values, pattern).to_numpy(zero_copy_only=False)

    if (matches(",") & ~matches(_MAYBE_THOUSANDS)).any() and not matches(r"\.").any():
        values = pc.replace_substring(values, ",", ".")
    if len(bad := texts[~matches(_NUMBER)]):
        raise InputError(
            f"{table.place(bad.index[0])}: {bad.iloc[0]!r} in `{name}` is not a plain number. Write it like -1234.5."
        )
    return values.cast(pa.float64()).to_numpy()
