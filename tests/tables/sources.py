"""The same invented rows, saved by each program and read with every option."""

from datetime import date
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import rdata

from kgbuild.errors import InputError
from kgbuild.tables import open_table

ROWS = [
    ("100000", date(2019, 3, 4), "250.00"),
    ("100000", date(2019, 3, 5), "008.45"),
    ("7", date(1959, 12, 30), "V10"),
]
EVENTS = [
    (0, ROWS[0][1].toordinal(), "250.00"),
    (0, ROWS[1][1].toordinal(), "008.45"),
    (1, ROWS[2][1].toordinal(), "V10"),
]
MARKER = "Okonkwo7700123"
WRITERS = {
    "sas7bdat": pyreadstat.write_sas7bdat,
    "xpt": pyreadstat.write_xport,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda *given, **options: pyreadstat.write_sav(*given, compress=True, **options),
    "por": pyreadstat.write_por,
}


def events():
    frame = pd.DataFrame(ROWS, columns=["patient", "date", "code"], dtype=object)
    return frame.astype({"patient": float})


def save(frame, name, **options):
    """In the format that the name's ending asks for. Dates reach R as text, since the library cannot write them."""
    path, frame = Path(name), pd.DataFrame(frame)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".rds":
        rdata.write_rds(path, for_r(frame), **options)
    else:
        WRITERS[path.suffix[1:]](frame, path, **options)
    return path


def for_r(frame):
    frame = pd.DataFrame(frame)
    texts = {name: pd.StringDtype("python") for name in frame if not pd.api.types.is_numeric_dtype(frame[name])}
    return frame.astype({name: kind for name, kind in texts.items() if frame[name].dtype != "category"})


def cells(path, name):
    table = open_table(Path(path), {"it": (name,)})
    return table.read()["it"].texts()


def refusal(pattern, function, *given, **options):
    with pytest.raises(InputError, match=pattern) as raised:
        function(*given, **options)
    return str(raised.value)
