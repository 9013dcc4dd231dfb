"""Each data model gives the same events from a database or from Stata, where its numbers are stored as numbers."""

import io
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from tests.events.reading import read
from tests.events.test_data_models import EICU, I2B2, PCORNET, SYNPUF

pytestmark = pytest.mark.xdist_group("statistical")


def typed(text):
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    for name in frame.filter(regex="(?i)offset|stayid|_num$|_dt$"):
        if frame[name].str.fullmatch("-?[0-9]*").all():
            frame[name] = pd.to_numeric(frame[name])
    return frame


@pytest.mark.parametrize("tables", [PCORNET, I2B2, EICU, SYNPUF])
def test_the_same_events(saved, tmp_path, maps, tables):
    with closing(sqlite3.connect(tmp_path / "e.db")) as database:
        for name, text in tables.items():
            saved(text, f"csv/{name}.csv")
            typed(text).to_stata(saved("", f"stata/{name}.dta"), write_index=False, version=118)
            typed(text).to_sql(name, database, index=False)
    found = [read(tmp_path / each, maps=maps) for each in ("csv", "stata", "e.db")]
    events = [sorted((day, code) for _, day, code in each.rows) for each in found]
    assert events[0] == events[1] == events[2] != []
