from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild import InputError
from kgbuild.events.dates import NO_DATE, UNREADABLE, DayReader
from kgbuild.settings import ReadSettings
from kgbuild.tables.dataframe import FrameTable
from tests.events.reading import read

MARCH_4 = date(2019, 3, 4).toordinal()


def days_of(*texts, offsets_allowed=False, date_format=None):
    table = FrameTable(pd.DataFrame({"date": texts}), "dates", {"date": ("date",)})
    reader = DayReader(table, ReadSettings(date_format=date_format), offsets_allowed=offsets_allowed)
    return reader.read(table.read()["date"]).tolist()


@pytest.mark.parametrize(
    "text",
    [
        *("2019-03-04", "2019/3/4", "20190304", "04MAR2019", "4-Mar-19", "March 4, 2019", "43528", "43528.75"),
        *("2019-03-04T23:30:00-05:00", "2019-03-04 00:00:00.000", "2019-03-04T01:02Z", "04MAR2019:23:30:00"),
        *("2019-03-04 11:30 PM", "04-MAR-19 10.30.00.000000 AM", "20190304103000", "201903042330-0500"),
    ],
)
def test_one_day_in_many_spellings(text):
    assert days_of(text) == [MARCH_4]


@pytest.mark.parametrize(
    "text", ["2019-02-29", "2019-03", "3", "1551657600", "0201-01-01", "2019-03-04 x", "13/13/2019"]
)
def test_what_is_not_a_date(text):
    assert days_of(text) == [UNREADABLE]


@given(
    st.lists(st.dates(date(1900, 1, 1), date(2300, 1, 1)), max_size=8),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y %H:%M", "%d.%m.%Y", "%d%b%Y", "%Y%m%d"]),
)
def test_the_whole_column_settles_the_order(days, layout):
    days = [*days, date(2019, 3, 25)]
    assert days_of(*(day.strftime(layout) for day in days)) == [day.toordinal() for day in days]


@pytest.mark.parametrize("texts", [("1/1/2019", "3/4/2019"), ("3/25/2019", "25/3/2019"), ("04/03/19", "25/03/19")])
def test_an_order_that_stays_open_asks_for_the_format(texts):
    with pytest.raises(InputError, match=r"position \d: .*--date-format"):
        days_of(*texts)


def test_mixed_orders_are_refused_even_when_one_prevails():
    with pytest.raises(InputError, match="position 2: the date '25/3/2019' is day first"):
        days_of("3/25/2019", "3/26/2019", "25/3/2019")


def test_a_given_format_decides():
    assert days_of("4/3/2019", "4/3/2019 10:00", "x", date_format="%d/%m/%Y") == [MARCH_4, MARCH_4, UNREADABLE]
    assert days_of("3/4/2019 10:00", date_format="%m/%d/%Y %H:%M") == [MARCH_4]


def test_records_shifted_to_start_at_an_epoch_keep_that_day():
    assert days_of("1900-01-01", "1900-02-01") == [date(1900, month, 1).toordinal() for month in (1, 2)]


@pytest.mark.parametrize(
    "text",
    [
        *("1902-02-02", "1909-09-09", "2037-07-07", "1858-11-17", "1969-12-31 19:00:00", "2099-12-31", "4712-12-31"),
        *("9999-12-31", "31DEC9999", "12/31/9999", "0001-01-01", "0000-00-00", "00/00/0000", "99999999", "1/0/1900"),
    ],
)
def test_placeholders_are_no_date(text):
    assert days_of("2019-03-04", text) == [MARCH_4, NO_DATE]


def test_placeholders_in_a_given_format():
    assert days_of("4/3/2019", "31/12/9999", "02/02/1902", date_format="%d/%m/%Y") == [MARCH_4, NO_DATE, NO_DATE]


def test_a_part_with_only_a_placeholder_is_judged_by_the_others(saved):
    saved("patient,date,code\np,1902-02-02,a\np,1902-02-02,b\n", "parts/1.csv")
    result = read(saved("patient,date,code\nq,2019-03-04,c\n", "parts/2.csv").parent)
    assert result.codes == ["c"]
    assert 'parts (2 files): took 1902-02-02 for "no date"' in result.warnings


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("2019-02-30", "'2019-02-30'"),
        ("unknown", "'unknown'"),
        ("12-34-5678", "'99-99-9999'"),
        ("Okonkwo", "'AAAAAAA'"),
    ],
)
def test_what_may_be_an_identifier_is_shown_by_its_form(saved, text, shown):
    with pytest.raises(InputError, match=f"line 3: cannot read .*{shown} as a date"):
        read(saved(f"patient,date,code\np,2019-03-04,a\np,{text},b\n"))


def test_offsets_are_whole_days():
    assert days_of("-3", "0", "+7", "12.0", "1.5", "1,000", offsets_allowed=True) == [-3, 0, 7, 12, *[UNREADABLE] * 2]
    assert days_of("20190304", offsets_allowed=True) == [MARCH_4]
