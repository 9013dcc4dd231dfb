"""R's files, written here byte by byte as R's serialize.c lays them out, since no library writes all of its types."""

import gzip
import math
import struct
import time
from pathlib import Path

import numpy as np
import pytest
import rdata

from kgbuild.counts.importing.table_import import _read_cells
from kgbuild.tables import open_table
from kgbuild.tables.statistical.reader_process import stop_reader
from tests.advice.user import advice
from tests.events.reading import read
from tests.privacy.planting import traces
from tests.tables.sources import EVENTS, MARKER, cells, events, for_r, refusal, save

pytestmark = [pytest.mark.usefixtures("user"), pytest.mark.xdist_group("statistical")]
NA, NIL, LATIN_1, UTF_8 = -(2**31), struct.pack(">i", 254), 4 << 12, 8 << 12
# 2019-03-05 at 04:30 in London.
INSTANT = 1_551_760_200.0


def text(value):
    if value is None:
        return struct.pack(">ii", 9, -1)
    flags, raw = (UTF_8, value.encode()) if isinstance(value, str) else value
    return struct.pack(">ii", 9 | flags, len(raw)) + raw


def tagged(items):
    return b"".join(struct.pack(">ii", 0x402, 1) + text(name) + item for name, item in items.items()) + NIL


def vector(kind, values, **attributes):
    number, pack = {"int": (13, ">i"), "real": (14, ">d"), "int64": (14, ">q"), "text": (16, ""), "list": (19, "")}[
        kind
    ]
    body = b"".join(struct.pack(pack, each) if pack else text(each) if kind == "text" else each for each in values)
    named = {
        name.rstrip("_"): each if isinstance(each, bytes) else vector("text", each) for name, each in attributes.items()
    }
    return struct.pack(">ii", number | 0x200 * bool(named), len(values)) + body + (tagged(named) if named else b"")


def frame(**columns):
    return vector("list", columns.values(), names=list(columns), class_=["tbl_df", "data.frame"])


def saved(item, name="e.rds"):
    Path(name).write_bytes(gzip.compress(b"X\n" + struct.pack(">iiii", 3, 0x40400, 0x30500, 5) + b"UTF-8" + item))
    return Path(name)


def as_character(numbers):
    """R saves the result of `as.character` as the numbers that it was made from."""
    symbols = (struct.pack(">ii", 2, 1) + text(name) for name in ("deferred_string", "base"))
    kind = b"".join(symbols) + struct.pack(">i", 2) + vector("int", [16]) + NIL
    return struct.pack(">i", 238) + kind + struct.pack(">i", 2) + numbers + vector("int", [0]) + NIL


SEXES = vector("real", [1, 2, 9], names=["Male", "Female", "Refused"])
COLUMNS = {
    "Date": (vector("real", [17_959.9, math.nan, math.inf], class_=["Date"]), ["2019-03-04", "", ""]),
    "IDate": (vector("int", [-1, NA], class_=["IDate", "Date"]), ["1969-12-31", ""]),
    "POSIXct": (vector("real", [INSTANT], class_=["POSIXct"], tzone=["America/New_York"]), ["2019-03-04"]),
    "difftime": (vector("real", [48], class_=["difftime"], units=["hours"]), ["2"]),
    "hms": (vector("real", [43_528], class_=["hms", "difftime"], units=["secs"]), ["12:05:28"]),
    "integer64": (vector("int64", [2**53 + 1, -(2**63), -5], class_=["integer64"]), ["9007199254740993", "", "-5"]),
    "double": (vector("real", [1e5, math.nan]), ["100000", ""]),
    "factor": (vector("int", [2, NA, 1], levels=["008.45", "250.00"], class_=["factor"]), ["250.00", "", "008.45"]),
    "text": (vector("text", ["é", (LATIN_1, b"\xe9"), (0, "é".encode()), None, "NA"]), ["é", "é", "é", "", "NA"]),
    "as.character": (as_character(vector("int", [100_000, NA])), ["100000", ""]),
    "haven": (vector("real", [1, 2, 9], labels=SEXES, na_values=vector("real", [9])), ["Male", "Female", ""]),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_type_of_column(kind):
    column, texts = COLUMNS[kind]
    assert cells(saved(frame(a=column)), "a") == texts


@pytest.mark.parametrize("options", [{"file_format": "ascii"}, {"format_version": 2}, {"compression": "xz"}])
def test_each_way_of_saving(options):
    assert read(save(events(), "e.rds", **options)).rows == EVENTS


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="TZ sets the zone only on Unix")
def test_a_time_with_no_zone_is_in_this_computers(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "America/New_York")
        stop_reader()
        table = open_table(
            saved(frame(date=vector("real", [INSTANT], class_=["POSIXct"], tzone=[""]))), {"it": ["date"]}
        )
    stop_reader()
    assert table.read()["it"].texts() == ["2019-03-04"]
    assert advice("Set TZ to change it").search(table.warnings[0])


def test_a_column_of_lists_matters_only_if_it_is_read():
    path = saved(frame(a=vector("list", [vector("real", [1, 2])]), b=vector("real", [1])))
    refusal(advice("Save it with one value in a cell"), cells, path, "a")
    assert cells(path, "b") == ["1"]


def test_a_file_with_no_table_and_a_matrix():
    refusal(advice("Save a data frame, or a matrix with names"), _read_cells, saved(vector("real", [0, 3, 3, 0])), [])
    names = vector("list", [vector("text", ["A", "B"])] * 2)
    found = _read_cells(saved(vector("real", [0, 3, 3, 0], dim=vector("int", [2, 2]), dimnames=names)), [])
    assert set(found.counts.tolist()) == {3}


def test_a_saved_model_in_a_folder_is_passed_over():
    save(events(), "in/e.rds"), saved(vector("list", [vector("real", [1])], class_=["lm"]), "in/model.rds")
    assert (read("in").rows, "passed over" in read("in").warnings) == (EVENTS, True)


def test_several_data_frames_are_like_a_folder(user):
    people = for_r({"patient": [100_000, 7], "sex": ["F", "M"]})
    rdata.write_rda("s.RData", {"dx": for_r(events()), "people": people, MARKER: people, "n": np.arange(3)})
    told = refusal("name those with --table", read, "s.RData")
    told += refusal(advice("has no table ... Name one of"), read, "s.RData", tables="dz")
    assert read("s.RData", tables="dx").rows == EVENTS
    outcome = user.runs(*user.count("s.RData", "--table", "dx", "--patients", "people"))
    assert "sex" in Path("counts/manifest.json").read_text()
    assert traces(MARKER, told + outcome.told, "counts") == {}


def test_a_data_model_in_one_file():
    concepts = {"person_id": [1, 2], "measurement_concept_id": [5, 6], "measurement_date": "2019-03-04"}
    rdata.write_rda("omop.rda", {"measurement": for_r(concepts), "notes": for_r({"text": ["a"]})})
    assert read("omop.rda").in_order == ["OMOP:5", "OMOP:6"]


def test_where_one_table_is_needed_it_is_the_one_with_the_columns():
    names = for_r({"code": ["V10"], "name": ["History"]})
    rdata.write_rda("one.rda", {"dx": for_r(events()), "names": names})
    assert open_table(Path("one.rda"), {"code": ["code"], "name": ["name"]}).estimated_rows() == 1
    rdata.write_rda("two.rda", {"a": names, "b": names})
    refusal(advice("could each be meant. Save just the one"), cells, "two.rda", "name")
    assert cells(save(names, "names.rds"), "name") == ["History"]
