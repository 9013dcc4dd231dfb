"""The files of SAS, Stata and SPSS, and what all the programs' files have in common."""

import bz2
import gzip
import lzma
import os
import random
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kgbuild.errors import InputError
from kgbuild.tables import open_table
from kgbuild.tables.statistical import contents, reader_process, readstat_files, table
from kgbuild.tables.statistical.formats import format_of
from kgbuild.tables.statistical.reader_process import run_apart, stop_reader
from tests.advice.user import advice
from tests.events.reading import read
from tests.privacy.planting import MAP, sources, traces
from tests.tables.sources import EVENTS, MARKER, WRITERS, cells, events, refusal, save

pytestmark = [pytest.mark.usefixtures("user"), pytest.mark.xdist_group("statistical")]
ENDINGS = [*WRITERS, "rds"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_same_rows_as_from_a_csv_under_any_name_and_compression(ending):
    frame = events()
    frame["code"] = ["  250.00", "008.45   ", "V10"]
    content = save(frame, f"e.{ending}", **({"compression": None} if ending == "rds" else {})).read_bytes()
    for number, pack in enumerate([bytes, gzip.compress, bz2.compress, lzma.compress]):
        Path(f"{number}.csv").write_bytes(pack(content))
        assert (read(f"{number}.csv").rows, read(f"{number}.csv").warnings) == (EVENTS, "")
    with zipfile.ZipFile("e.zip", "w") as archive:
        archive.writestr("e", content)
    assert read("e.zip").rows == EVENTS


@pytest.mark.parametrize("kind", ["OMOP", "MIMIC", "typed"])
def test_data_models_patients_and_dictionaries(user, kind):
    records, found = sources()[kind], {}
    user.saves("map.csv", MAP)
    for ending in ("csv", "sas7bdat", "dta", "rds"):
        for name, (header, *rows) in records.tables.items():
            frame, path = pd.DataFrame(rows, columns=header), Path(ending, name).with_suffix(f".{ending}")
            for column in (each for each in header if each.endswith("id") or each in ("patient", "icd_version")):
                frame[column] = frame[column].astype(float if ending != "csv" else str)
            path.parent.mkdir(parents=True, exist_ok=True)
            frame.to_csv(path, index=False) if ending == "csv" else save(frame, path)
        options = [f"{ending}/{each[:-3]}{ending}" if each.endswith(".csv") else each for each in records.options]
        profile = user.runs("check", f"{ending}/in", "--map", "map.csv", "--min-patients", 1, *options).printed
        found[ending] = re.sub(rf"\.{ending}|[ -]+", "", profile)
    assert len(set(found.values())) == 1, found


def test_maps_and_counts(user):
    from kgbuild.counts.importing.table_import import _read_cells

    save({"icd9": ["250.00", "008.45", "V10"], "phecode": ["250.2", "008.52", "195"]}, "map.sav")
    mapped = read(save(events(), "e.dta"), vocabulary="ICD9", maps=["map.sav"])
    assert mapped.in_order == ["PheCode:250.2", "PheCode:008.52", "PheCode:195"]
    listed = save({"code1": ["A"], "code2": ["B"], "count": [3.0]}, "list.xpt")
    square = save({"A": [0, 3], "B": [3, 0], "code": ["A", "B"]}, "square.dta")
    assert _read_cells(listed, []).counts.tolist() == [3]
    assert set(_read_cells(square, []).counts.tolist()) == {3}


DAYS, LATE = 21_612, 86_399.5


@pytest.mark.parametrize(
    ("ending", "shown_as", "number", "text"),
    [
        *(("sas7bdat", each, DAYS, "2019-03-04") for each in ("DATE9.", "YYMMDDN8.", "MONYY7.", "E8601DA10.")),
        *(("xpt", each, DAYS * 86_400 + LATE, "2019-03-04") for each in ("DATETIME20.", "DTDATE9.", "E8601DT19.")),
        ("sas7bdat", "DATETIME20.", -0.5, "1959-12-31"),
        ("sas7bdat", "DATE9.", 2_936_547, "9999-12-31"),
        ("sas7bdat", "TIME8.", 43_528, "12:05:28"),
        *(("dta", each, DAYS, "2019-03-04") for each in ("%td", "%tdDD/NN/CCYY", "%-tdCCYY", "%dD_m_Y")),
        ("dta", "%tcCCYY-NN-DD_HH:MM", 1000 * (DAYS * 86_400 + LATE), "2019-03-04"),
        ("dta", "%tC", 1000 * (DAYS * 86_400 + LATE + 27), "2019-03-04"),
        ("dta", "%tC", 1000 * (DAYS * 86_400 + 27), "2019-03-04"),
        ("dta", "%tq", 236, "2019q1"),
        *(("sav", each, 13_771_036_800 + LATE, "2019-03-04") for each in ("ADATE10", "SDATE10", "DATETIME20")),
        ("sav", "DTIME11", 2 * 86_400, "2"),
    ],
)
def test_each_programs_dates(ending, shown_as, number, text):
    path = save({"t": [number, np.nan]}, f"e.{ending}", variable_format={"t": shown_as})
    assert cells(path, "t") == [text, ""]


@pytest.mark.parametrize(
    ("ending", "number", "told"),
    [
        ("sas7bdat", DAYS, "days since 1960-01-01"),
        ("xpt", DAYS * 86_400, "seconds since 1960-01-01"),
        ("dta", DAYS * 86_400_000, "milliseconds since 1960-01-01"),
        ("sav", 13_771_036_800, "seconds since 1582-10-14"),
        ("rds", 17_959, "days since 1970-01-01"),
        ("sas7bdat", 20_190_304, ""),
        ("dta", 43_528, ""),
    ],
)
def test_dates_with_no_format(ending, number, told):
    found = read(save({"patient": ["a"], "date": [float(number)], "code": ["X"]}, f"e.{ending}"))
    assert found.rows == [(0, date(2019, 3, 4).toordinal(), "X")]
    assert told in found.warnings if told else not found.warnings
    assert read(save({"patient": ["a"], "day": [21_612.0], "code": ["X"]}, f"days.{ending}")).rows == [(0, DAYS, "X")]


def test_numbers_that_have_lost_digits():
    save(events().assign(patient=2.0**53), "e.sas7bdat")
    events().assign(patient=np.float32(2**24), date="2019-03-04").to_stata("e.dta", write_index=False)
    for name in ("e.sas7bdat", "e.dta"):
        refusal("`patient` column holds floating-point numbers too large to be exact", read, name)
    assert cells(save({"id": [2.0**53 - 1]}, "ok.sav"), "id") == ["9007199254740991"]
    numbers = save(events().assign(code=[4280.0, 845.0, 250.0]), "icd.xpt")
    refusal("zeros are already lost", read, numbers, vocabulary="ICD9")
    assert read(numbers).in_order == ["4280", "845", "250"]


def test_a_short_number_of_sas_may_have_lost_digits():
    path = save({"id": [16_777_472.0]}, "e.xpt", file_format_version=5)
    content = bytearray(path.read_bytes())
    content[content.index(b"NAMESTR HEADER") + 60 + 5] = 4
    content[-76:] = b" " * 76
    path.write_bytes(content)
    refusal("too large to be exact", cells, path, "id")


def test_labels_are_the_values_only_where_numbers_stand_for_them():
    frame = {"sex": [1, 2, 9], "code": [2, 1, 2], "age": [40, 90, 41], "rxcui": [6809, 1191, 6809], "day": [3, -9, 4]}
    labels = {
        "sex": {1: "Male", 2: "Female", 9: "Unknown"},
        "code": {1: "008.45", 2: "250.00"},
        "age": {90: "90 or older"},
        "rxcui": {6809: "metformin", 1191: "aspirin"},
        "day": {-9: "Not recorded"},
    }
    for path in (save(frame, name, variable_value_labels=labels) for name in ("e.dta", "e.sav")):
        assert {name: cells(path, name) for name in frame} == {
            "sex": ["Male", "Female", "Unknown"],
            "code": ["250.00", "008.45", "250.00"],
            "age": ["40", "90", "41"],
            "rxcui": ["6809", "1191", "6809"],
            "day": ["3", "", "4"],
        }
    described = save({"code": ["I50"]}, "text.sav", variable_value_labels={"code": {"I50": "Heart failure"}})
    assert cells(described, "code") == ["I50"]


def test_encoded_codes_and_patients_are_no_numbers():
    events().astype(str).astype("category").to_stata("e.dta", write_index=False)
    assert (read("e.dta").rows, read("e.dta").warnings) == (EVENTS, "")


def test_special_and_user_defined_missing_values():
    ranges = {"n": [{"lo": 97, "hi": 99}, -1], "s": ["ZZ"]}
    spss = save({"n": [1, 98, -1], "s": ["a", "ZZ", "NA"]}, "e.sav", missing_ranges=ranges)
    assert (cells(spss, "n"), cells(spss, "s")) == (["1", "", ""], ["a", "", "NA"])
    stata = save(pd.DataFrame({"n": [1, "a"]}, dtype=object), "e.dta", missing_user_values={"n": ["a"]})
    assert cells(stata, "n") == ["1", ""]


@pytest.mark.parametrize(("name", "options"), [("e.xpt", {}), ("e.dta", {"version": 12}), ("e.sav", {})])
def test_text_in_another_encoding_than_stated(name, options):
    path = save(events().assign(code=["café", "cafXX", "c"]), name, **options)
    assert (read(path).in_order, read(path).warnings) == (["café", "cafXX", "c"], "")
    Path("old").write_bytes(path.read_bytes().replace(b"cafXX", b"\x93\xe9t\xe9\x94"))
    assert read("old").in_order == ["café", "\u201cété\u201d", "c"]
    assert "Windows-1252" in read("old").warnings


@pytest.mark.parametrize("ending", WRITERS)
def test_a_file_is_read_in_parts(monkeypatch, ending):
    """In this process, so that the parts can be small."""
    monkeypatch.setattr(contents, "_MOST_ROWS_A_PIECE", 4)
    for rows in (16, 19):
        path = save({"a": np.arange(rows, dtype=float), "b": "x", "c": list(map(str, range(rows)))}, f"e.{ending}")
        source = replace(_source(path), limits=contents.Limits(least_part=8, most_part=16))
        pieces = list(readstat_files.pieces(0, [0, 2], source))
        assert [each for piece in pieces if piece.position == 0 for each in piece.values.to_pylist()] == [*range(rows)]
        assert [len(piece.values) for piece in pieces if piece.position == 2] == [4, 4, 4, 4, 3][: 4 + (rows > 16)]


def _source(path):
    return table.open_statistical(path, format_of(path, path.read_bytes())).source


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_file_that_is_cut_short_is_never_a_shorter_table(ending):
    frame = pd.concat([events()] * 11, ignore_index=True)
    content = save(frame, f"e.{ending}").read_bytes()
    whole, refused = read(f"e.{ending}").rows, 0
    for size in sorted({*range(100, len(content), len(content) // 9), len(content) - 160, len(content) - 3}):
        Path(f"cut{size}").write_bytes(content[:size])
        try:
            assert read(f"cut{size}").rows == whole
        except InputError:
            refused += 1
    assert refused > 2


def test_a_damaged_file_is_copied_again_and_quotes_no_value():
    content = save(events().assign(patient=MARKER), "e.sas7bdat").read_bytes()
    Path("e.sas7bdat").write_bytes(content[:-100])
    assert MARKER not in refusal(advice("the reader lacks. Copy it again"), read, "e.sas7bdat")
    Path("e.sas7bdat").write_bytes(content)
    assert len(read("e.sas7bdat").rows) == 3


@pytest.mark.parametrize("ending", ["dta", "zsav", "xpt"])
def test_changed_bytes_never_crash(ending):
    content, chance = save(events(), f"e.{ending}").read_bytes(), random.Random(0)
    for trial in range(8):
        changed = bytearray(content)
        changed[chance.randrange(len(content))] = chance.randrange(256)
        Path(f"{trial}").write_bytes(changed)
        try:
            read(f"{trial}")
        except InputError as error:
            assert str(trial) in str(error)  # noqa: PT017


def test_a_reader_that_dies_is_replaced():
    path = save(events(), "e.dta")
    refusal("damaged", run_apart, _Exit(), _source(path), print)
    assert read(path).rows == EVENTS


def test_an_idle_reader_is_stopped(monkeypatch):
    monkeypatch.setattr(reader_process, "_SECONDS_AT_REST", 0)
    open_table(save(events(), "e.dta"), {})
    reader_process._timers[0].join()
    assert not reader_process._readers


class _Exit:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (139,)


@pytest.mark.parametrize(
    ("message", "limits", "name"),
    [
        (advice("Save it as several files in a folder"), {"cells": 6}, "e.zsav"),
        (advice("Save the table with `arrow::write_parquet`"), {"unpacked_r": 380}, "e.rds"),
    ],
)
def test_a_table_past_a_limit_is_saved_in_parts(monkeypatch, message, limits, name):
    monkeypatch.setattr(table, "LIMITS", contents.Limits(**limits))
    refusal(message, read, save(events(), name))
    for row in range(3):
        save(events()[row : row + 1].reset_index(drop=True), f"parts/{row}{name}")
    assert read("parts").rows == EVENTS


def test_a_file_that_unpacks_too_far_is_unpacked(monkeypatch):
    monkeypatch.setattr(table, "LIMITS", contents.Limits(unpacked=0, unpacked_a_byte=2))
    Path("e.gz").write_bytes(gzip.compress(save(events(), "e.sas7bdat").read_bytes()))
    refusal(advice("Unpack it yourself, if it is sound"), read, "e.gz")
    assert read("e.sas7bdat").rows == EVENTS


def test_a_file_that_takes_too_much_memory_is_saved_as_parquet(monkeypatch):
    stop_reader()
    monkeypatch.setattr(table, "LIMITS", contents.Limits(memory=20_000_000))
    refusal(advice("Save only the columns that are needed, or save it as Parquet"), read, save(events(), "e.dta"))
    events().to_parquet("e.parquet")
    assert read("e.parquet").rows == EVENTS


def test_a_file_that_changes_is_read_again():
    opened = open_table(save(events(), "e.dta"), {})
    save(events()[:2], "e.dta")
    refusal(advice("Run again when it is complete"), opened.estimated_rows)
    assert read("e.dta").rows == EVENTS[:2]


def test_a_transport_file_of_several_tables():
    first = save(events(), "a.xpt", table_name="DX", file_format_version=5).read_bytes()
    other = events().assign(code="Z", date=datetime(2019, 3, 4, 23, 59))
    Path("both.xpt").write_bytes(
        first + save(other, "b.xpt", table_name="PX", file_format_version=5).read_bytes()[240:]
    )
    assert read("both.xpt").in_order == ["250.00", "008.45", "V10", "Z", "Z", "Z"]
    assert read("both.xpt", tables="dx").rows == EVENTS


def test_a_table_beside_its_own_csv_is_read_once():
    save(events(), "in/e.sav"), events().to_csv("in/e.csv", index=False)
    assert read("in").rows == EVENTS


@pytest.mark.parametrize("ending", ["sas7bdat", "dta", "sav", "rds"])
def test_no_identifier_leaves(user, ending):
    frame = pd.concat([events().assign(patient=f"{MARKER}{each}") for each in range(12)], ignore_index=True)
    frame[MARKER] = 1.0
    notes = {} if ending == "rds" else {"file_label": MARKER, "column_labels": {"code": MARKER}}
    save(frame, f"in/{MARKER}.{ending}", **notes)
    told = user.runs(*user.count("in", "--min-patients", 10)).told
    save(frame.assign(date=MARKER), f"in/{MARKER}.{ending}")
    assert traces(MARKER, told + user.tries("check", "in").told, "counts") == {}


def test_an_older_stata_file_that_is_cut_within_its_labels():
    events().astype(str).astype("category").to_stata("e.dta", write_index=False, version=114)
    assert read("e.dta").rows == EVENTS
    content = Path("e.dta").read_bytes()
    Path("cut").write_bytes(content[:-5])
    refusal("cut short", read, "cut")
    Path("before").write_bytes(content[: content.rindex(b"code") - 4])
    assert "`code` has labels that are not in the file" in read("before").warnings
