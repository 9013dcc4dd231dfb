"""Files as people save them give the events of a clean file, or a message with the place and the cure."""

import bz2
import gzip
import re
import tempfile
from datetime import date
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild import InputError
from kgbuild.events.dictionary import read_dictionary
from kgbuild.tables import delimited
from tests.events.reading import read
from tests.samples import write_rows

CLEAN = "patient,date,code\n7,2019-03-04,Lab:é\n7,2019-03-25,NA\n007,2019-04-01,008.40\n"
MARCH_4 = date(2019, 3, 4).toordinal()
EXPECTED = [(0, MARCH_4, "Lab:é"), (0, MARCH_4 + 21, "NA"), (1, MARCH_4 + 28, "008.40")]


def rows_of(*paths, **options):
    return read(paths, **options).rows


LONG_NOTE = '"' + "a" * 200_000 + '\nb"'
SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in ";\t|"},
    **{f"line end {mark!r}": CLEAN.replace("\n", mark) for mark in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")},
    "title": 'Export of "codes, 2019\n\n' + CLEAN,
    "a long comment": "# about\n" * 80 + CLEAN,
    "excel separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n7,", "\n,,\n  \n,\n7,") + "\x1a",
    "no last line end": CLEAN.rstrip(),
    "padding": CLEAN.replace(",", " ,\u00a0"),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "accents apart": CLEAN.replace("é", "e\u0301"),
    "sqlcmd": CLEAN.replace("code\n", "code\n-------,----,----\n") + "\n(3 rows affected)\n",
    "row numbers from R": re.sub(r"\n(?=.)", '\n"1",', CLEAN.replace("patient", '"patient"')),
    "NUL padding": CLEAN.replace("NA", "NA\0"),
    "identifiers as floats": CLEAN.replace("\n7,", "\n7.0,", 1),
    "quotes after a space": CLEAN.replace(",NA", ', "NA"'),
    "placeholder dates": CLEAN + "7,1800-01-01,a\n7,1900-01-01,a\n7,1970-01-01 00:00:00,a\n7,2019-03-04,PheCode:\n",
    "a very long note": CLEAN.replace("\n", f",{LONG_NOTE}\n").replace(LONG_NOTE, "note", 1),
    "header spelling": CLEAN.replace("patient,date,code", "Patient ID,DATE, Code"),
    "rows end in a delimiter": CLEAN.replace("\n", ",\n").replace("code,", "code"),
    "header ends in a delimiter": CLEAN.replace("code", "code,"),
    "joined files": CLEAN.replace("007", "patient,date,code\n007"),
    "other columns": CLEAN.replace("\n", ',"a\nb"\n').replace('code,"a\nb"', "code,note"),
    "dates in a day column": CLEAN.replace("date", "day"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_events(saved, content):
    assert rows_of(saved(content)) == EXPECTED


@pytest.mark.parametrize("epoch", ["1900-01-01", "1970-01-01"])
def test_a_file_dated_only_by_a_placeholder_says_so(saved, epoch):
    undated = f"patient,date,code\n1,{epoch},a\n1,{epoch} 00:00:00,b\n2,,a\n"
    events = read(saved(undated))
    assert events.in_order == ["a", "b"]
    assert f"every date is {epoch}" in events.warnings
    assert "every date" not in read(saved(undated + f"1,{epoch[:4]}-02-01,c\n")).warnings


REFUSED = {
    "empty": ("", "is empty"),
    "only a header": ("patient,date,code\n", "no events"),
    "missing column": (
        CLEAN.replace("code", "what"),
        r"no `code` column\. Its columns are: patient, date, what.*--code-column",
    ),
    "no header": ("SECRET,2019-03-04,a\n", "no `patient`"),
    "two code columns": ("patient,date,code,Code\n", "more than one `code`"),
    "bad date": (CLEAN + "\nSECRET,2019-02-30,a\n", r"line 6: cannot read '2019-02-30'.*--skip-bad-rows"),
    "bad date under a title": ('x\npatient,day,code,note\n1,1,a,"b\nc"\nSECRET,1.5,a,\n', r"line 5: .*'1\.5'.*whole"),
    "years are not offsets": ("patient,date,code\nSECRET,2019,a\n", "line 2: cannot read '2019'"),
    "short row": (CLEAN + "SECRET,2019-03-04\n", "line 5: 2 field"),
    "long row": (CLEAN + "SECRET,2019-03-04,a,b\n", "line 5: 4 field"),
    "text in the padding": ("patient,day,code\n1,1,a,\nSECRET,1,a,b\n", "line 3: 4 field"),
    "open quote": (CLEAN.replace("NA", '"NA'), "line 3: a quote never closes"),
    "open quote elsewhere": ('patient,day,code,note\n1,1,a,"b\nSECRET,1,a,c\n', "line 2: a quote never closes"),
    "two stray quotes": ('patient,day,code\n1,1,"a\nSECRET,1,b"\n', "line 2: .*stray quote"),
    "stray quotes elsewhere": (
        'patient,day,note,code\n1,1,"big toe,a\n' + "SECRET,1,,a\n" * 5 + '2,1,"left,a\n',
        "line 2: a quoted value runs over 7 lines",
    ),
    "swapped columns": ("patient,date,code\n" + "2019-03-04,SECRET1,a\n" * 3, "of the form 'AAAAAA9'.*right way round"),
    "a record for a header": ("SECRET123,2019-01-01,a,Patient\n", "no `date`"),
    "rounded identifiers": (CLEAN + "1.23457E+11,2019-03-04,a\n", "line 5: .*scientific notation"),
    "cut-short gzip": (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    "cut-short Parquet": (b"PAR1 and no more", "cut short"),
    "workbook": (b"PK\x03\x04", "Excel"),
    "binary": (bytes(range(256)) * 9, "a binary or encrypted file"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_refusals_name_the_file_and_never_a_patient(saved, content, message):
    with pytest.raises(InputError, match=message) as error:
        rows_of(saved(content))
    assert "events.csv" in str(error.value)
    assert "SECRET" not in str(error.value)


def test_skipped_rows_are_counted(saved):
    extra = ",2019-03-04,a\n#DIV/0!,2019-03-04,a\n8,2019-03-04,\n8,,a\n8,NA,a\n8,soon,a\n8,9999-12-31,a\n"
    path = saved(CLEAN + extra)
    assert rows_of(path, skip_bad_rows=True) == EXPECTED
    reading = read(path, skip_bad_rows=True).summary
    assert reading.rows == {"read": 10, "no_patient": 2, "no_code": 1, "no_date": 3, "unreadable_date": 1}
    assert len(reading.warnings) == 5


@pytest.mark.parametrize(
    ("contents", "warning", "events"),
    [
        ([CLEAN, CLEAN], "read only once", 3),
        ([CLEAN, "patient,date,code\n0007,2019-03-04,a\n"], "leading zeros", 4),
        (["patient,patient_id,day,code\nJo,1,1,a\n"], "`patient` was used", 1),
        (['patient,day,code,note\n1,1,a,"\n2,1,a,"\n'], "stray quote", 1),
    ],
)
def test_what_may_be_a_mistake_gets_a_warning(saved, contents, warning, events):
    result = read([saved(content, f"{number}.csv") for number, content in enumerate(contents)])
    assert len(result.rows) == events
    assert warning in result.warnings


def test_offsets_and_dates_cannot_be_mixed(saved):
    with pytest.raises(InputError, match=r"b\.csv has day offsets and .*a\.csv has dates"):
        rows_of(saved(CLEAN, "a.csv"), saved("patient,day,code\n7,3,a\n", "b.csv"))


def test_spellings_of_a_code_are_one_code(saved):
    spellings = [
        "phecode:8.5",
        " PheCode: 008.5",
        "PheCode:8.50",
        "RxNorm:6809.0",
        "RXNORM:6809",
        "250.0",
        "250.00",
        "None",
        "nan",
    ]
    path = saved("patient,day,code\n" + "".join(f"1,1,{code}\n" for code in spellings))
    assert read(path).codes == ["250.0", "250.00", "None", "PheCode:008.5", "RXNORM:6809", "nan"]


def test_many_blocks_read_as_one(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    rows = [(number % 17, number, f"c{number % 23}") for number in range(900)]
    assert rows_of(write_rows(tmp_path / "e.csv", rows)) == rows


TIMES = pd.to_datetime(["2019-03-04 23:30", "2019-03-25 00:00", "2019-04-01 12:00"])


@pytest.mark.parametrize(
    "columns",
    [
        {"date": TIMES},
        {"date": TIMES.date},
        {"date": TIMES.tz_localize("America/New_York")},
        {"date": [20190304, 20190325, 20190401]},
        {"patient": [7, 7, 8]},
        {"patient": [UUID(int=7), UUID(int=7), UUID(int=8)]},
        {"date": [Decimal(f"{day}.000000000") for day in (20190304, 20190325, 20190401)]},
        {"code": pd.Categorical(["Lab:é", "NA", "008.40"], ["unused", "NA", "008.40", "Lab:é"])},
    ],
)
def test_parquet_types(tmp_path, columns):
    frame = pd.DataFrame({"patient": ["7", "7", "007"], "date": TIMES, "code": ["Lab:é", "NA", "008.40"]} | columns)
    frame.to_parquet(tmp_path / "e.parquet")
    assert rows_of(tmp_path / "e.parquet") == EXPECTED


def test_a_patient_is_the_same_as_text_integer_or_float(saved, tmp_path):
    files = [saved("patient,day,code\n123456789012,-1,a\n")]
    for kind in (pa.int64(), pa.float64()):
        files.append(tmp_path / f"{kind}.parquet")
        columns = {"patient": pa.array([123456789012, None], kind), "day": pa.array([2, 3], kind), "code": ["a", None]}
        pq.write_table(pa.table(columns), files[-1])
    assert rows_of(*files) == [(0, -1, "a"), (0, 2, "a"), (0, 2, "a")]


def test_numeric_codes_in_parquet_have_lost_their_zeros(tmp_path):
    pq.write_table(pa.table({"patient": [1], "day": [1], "code": [250.0]}), tmp_path / "e.parquet")
    with pytest.raises(InputError, match="zeros are already lost"):
        rows_of(tmp_path / "e.parquet")
    pq.write_table(pa.table({"patient": [1], "day": [1], "code": [84]}), tmp_path / "e.parquet")
    assert "zeros are already lost" in read(tmp_path / "e.parquet").warnings


@given(st.text(st.sampled_from("ab'\";,|\t\n<>=é中 \\"), max_size=12).map(lambda text: f"={text}."))
def test_a_name_stays_the_same_text(name):
    with tempfile.TemporaryDirectory() as folder:
        path = write_rows(Path(folder, "d.csv"), [("rxnorm:1", name), ("b", "NA")], ("code", "name"))
        assert read_dictionary(path) == {"RXNORM:1": name, "b": "NA"}
