"""A typed date is the day that its writer meant, however far off it is and however it is stored."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from kgbuild.tables import open_table
from kgbuild.tables.dataframe import FrameTable
from kgbuild.tables.typed_columns import field_as_text
from kgbuild.tables.typed_dates import Calendar

WANTED = {"date": ("date",)}
FAR = [datetime(2019, 3, 4, 23, 30), datetime(9999, 12, 31), datetime(1, 1, 1), datetime(1969, 12, 31, 23), None]
FAR_DAYS = ["2019-03-04", "9999-12-31", "0001-01-01", "1969-12-31", ""]
NEW_YORK = ZoneInfo("America/New_York")
# Summer, winter, and either side of a change of the clocks.
SHIFTED = [datetime(2150, *each, tzinfo=NEW_YORK) for each in [(7, 4), (1, 4, 23, 30), (11, 1), (3, 7, 23, 30)]]
EVENING = [datetime(2019, 3, 4, 23, tzinfo=UTC)]
INT96 = {"use_deprecated_int96_timestamps": True, "store_schema": False}
CASES = {
    **{unit: (pa.array(FAR, pa.timestamp(unit)), {}, {}, FAR_DAYS) for unit in ("s", "ms", "us")},
    "int96": (pa.array(FAR), INT96, {}, FAR_DAYS),
    "date64": (pa.array([each and each.date() for each in FAR], pa.date64()), {}, {}, FAR_DAYS),
    "summer time after 2037": (pa.array(SHIFTED), {}, {}, [str(each.date()) for each in SHIFTED]),
    "infinity": (pa.array([2**63 - 1, 1 - 2**63], pa.timestamp("ns", "Asia/Tokyo")), {}, {}, ["", ""]),
    "an infinite date": (pa.array([2**31 - 1], pa.date32()), {}, {}, [""]),
    "a zone past the last nanosecond": (
        pa.array([2**63 - 10**12], pa.timestamp("ns", "+09:00")),
        {},
        {},
        ["2262-04-12"],
    ),
    "Hive's zone": (pa.array(EVENING), INT96, {"writer.time.zone": "Europe/Berlin"}, ["2019-03-05"]),
    "Spark's zone": (pa.array(EVENING), {}, {"org.apache.spark.timeZone": "GMT+01:00"}, ["2019-03-05"]),
    "Spark 2": (
        pa.array([-719_164, 0], pa.date32()),
        {},
        {"org.apache.spark.version": "2.4.5"},
        ["0001-01-01", "1970-01-01"],
    ),
    "Spark 3": (pa.array([date(1, 1, 1)]), {}, {"org.apache.spark.version": "3.5.0"}, ["0001-01-01"]),
    "durations": (pa.array([timedelta(days=-3), timedelta(days=400_000)]), {}, {}, ["-3", "400000"]),
}


@pytest.mark.parametrize(("values", "options", "notes", "days"), CASES.values(), ids=CASES)
def test_parquet(tmp_path, values, options, notes, days):
    table = pa.table({"date": values})
    with pq.ParquetWriter(tmp_path / "e", table.schema, **options) as writer:
        writer.write(table)
        writer.add_key_value_metadata(notes)
    assert open_table(tmp_path / "e", WANTED).read()["date"].texts() == days


def test_a_huge_timestamp_does_not_wrap_round_to_a_real_day():
    frame = pd.DataFrame(
        {"date": pd.arrays.ArrowExtensionArray(pa.array([(2**32 + 18_000) * 86_400], pa.timestamp("s")))}
    )
    assert FrameTable(frame, "frame", WANTED).read()["date"].texts() == ["15659-07-15"]


@pytest.mark.parametrize(
    ("values", "days"),
    [
        (pd.Series(FAR, dtype="datetime64[s]"), FAR_DAYS),
        (pd.Series(SHIFTED[:1], dtype="category"), ["2150-07-04"]),
        (pd.period_range("2019-03-04", periods=1), ["2019-03-04"]),
        (pd.period_range("2019-03", periods=1, freq="M"), ["2019-03"]),
    ],
)
def test_dataframes_and_what_pandas_saves(tmp_path, values, days):
    frame = pd.DataFrame({"date": values})
    frame.to_parquet(tmp_path / "e")
    for table in (FrameTable(frame, "frame", WANTED), open_table(tmp_path / "e", WANTED)):
        assert table.read()["date"].texts() == days


def test_periods_before_pandas_has_told_arrow_of_them():
    notes = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq": "D"}'}
    field = pa.field("date", pa.int64(), metadata=notes)
    assert field_as_text(pa.array([17_959]), field, "", Calendar()).texts() == ["2019-03-04"]


def test_a_workbook_that_counts_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in ("date", *FAR[:2]):
        book.active.append([row])
    book.save(tmp_path / "e.xlsx")
    assert open_table(tmp_path / "e.xlsx", WANTED).read()["date"].texts() == FAR_DAYS[:2]
