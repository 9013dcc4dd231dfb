"""Tables of no known layout: their columns, their shapes and their containers."""

import lzma
import zipfile
from datetime import date, datetime, timedelta, timezone

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgbuild
from kgbuild import InputError
from kgbuild.events import source_codes
from kgbuild.tables import dataframe, delimited, table
from tests.events.reading import read

MARCH_4 = date(2019, 3, 4).toordinal()
CLEAN = "patient,date,code\n7,2019-03-04,a\n8,2019-03-05,008.40\n"
EXPECTED = [(0, MARCH_4, "a"), (1, MARCH_4 + 1, "008.40")]
HEADER = ["patient", "date", "code"]
CELLS = [[7, datetime(2019, 3, 4, 23, 30), "a"], [8, date(2019, 3, 5), "008.40"]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("header", ["PERSON_ID,Service Date,code", "PATID,svcdate,CODE", "mrn,timestamp,code"])
def test_usual_column_names(saved, header):
    assert read(saved(CLEAN.replace("patient,date,code", header))).rows == EXPECTED


def test_other_column_names_are_options(saved):
    path = saved("An export\n" + CLEAN.replace("patient,date,code", "Who,When,What"))
    assert read(path, patient_column="who", date_column="When", code_columns="WHAT").rows == EXPECTED
    with pytest.raises(InputError, match="--patient-column and --date-column and --code-column"):
        read(path)


def test_a_code_beside_its_rollup_is_not_read_twice(saved):
    path = saved("patient,day,icd9_code,phecode\n1,1,4280,428.1\n")
    with pytest.raises(InputError, match="several columns that could hold the codes: icd9_code, phecode"):
        read(path)
    assert read(path, code_columns=["phecode"]).codes == ["PheCode:428.1"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("e.csv", "patient,sold_dt,code,days\n", "both `days` and `sold_dt`"),
        ("e.csv", "patient,year,month,day,code\n", "both `day` and `month`"),
        ("e.csv", "id,pat_key,date,code\n", "both `id` and `pat_key`"),
        ("e.csv", "id,pr1,pr2,ccs1,ccs2\n", "several columns that could hold"),
        ("e.csv", "id,ccs1,ccs2\n1,0,1\n", "line 2: 0 is no CCS code"),
        ("procedures.csv", "patient,day,icd9_code\n", "diagnoses or procedures"),
        ("e.csv", CLEAN + "2019-03-04,MRN8881234,a\n", "of the form 'AAA9999999'"),
    ],
)
def test_a_doubtful_column_is_asked_about(saved, name, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content, name))


def test_every_diagnosis_of_a_wide_table_is_read(tmp_path, maps):
    row = {"id": 1, "principal_dx": "4280", **{f"icd{number}": "311" for number in range(1, 11)}, "icd11": float("nan")}
    pd.DataFrame([row]).to_parquet(tmp_path / "e.parquet")
    assert read(tmp_path / "e.parquet", maps=maps).in_order == ["PheCode:428.1"] + ["PheCode:296.2"] * 10


def test_patterns_and_folders_of_parts(saved, tmp_path):
    first, second, third = CLEAN.splitlines(keepends=True)
    saved(first + second, "parts/a/1.csv"), saved(first + third, "parts/b/2.csv"), saved("", "parts/_SUCCESS")
    assert read(tmp_path / "parts").rows == read(str(tmp_path / "parts/*/*.csv")).rows == EXPECTED
    saved(CLEAN, "parts/3.csv.1")
    assert "3.csv.1 was passed over" in read(tmp_path / "parts").warnings
    with pytest.raises(InputError, match="No file matches"):
        read(tmp_path / "*.tsv")
    saved("what,else\n1,2\n", "parts/notes.csv")
    with pytest.raises(InputError, match=r"(?s)notes\.csv has no .*not the folder of a known data model"):
        read(tmp_path / "parts")


def test_xz_and_zip(saved, tmp_path):
    with zipfile.ZipFile(tmp_path / "e.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("e.csv", CLEAN)
    assert read(tmp_path / "e.zip").rows == read(saved(lzma.compress(CLEAN.encode()))).rows == EXPECTED


def test_a_workbook_with_a_title_notes_and_a_second_part(tmp_path):
    path = workbook(
        tmp_path / "e.xlsx", notes=[["About"]], one=[["Title"], [], HEADER, CELLS[0]], two=[HEADER, CELLS[1]]
    )
    assert read(path).rows == EXPECTED


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"s": [HEADER, [7, "2019-03-04", 250.01]]}, "zeros are already lost"),
        ({"s": [HEADER, [7, "2019-03-04", date(2019, 5, 8)]]}, "zeros are already lost"),
        ({"s": [[], HEADER, CELLS[0], [7, "soon", "a"]]}, "sheet 's', row 4: cannot read 'soon'"),
        ({"s": [HEADER, [1234567890123456789, "2019-03-04", "a"]]}, "row 2: .*scientific notation"),
        ({"s": [HEADER, *CELLS], "t": [[*HEADER, "note"], *CELLS]}, "the sheets 's', 't' could each be"),
    ],
)
def test_workbooks_that_are_refused(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        read(workbook(tmp_path / "e.xlsx", **sheets))


def test_a_stray_cell_far_away_is_refused_before_it_fills_memory(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "e.xlsx", s=[HEADER, *CELLS]))
    book["s"]["XFD60000"] = "x"
    book.save(tmp_path / "e.xlsx")
    with pytest.raises(InputError, match="too large for a workbook"):
        read(tmp_path / "e.xlsx")


def test_dataframes():
    zones = [timezone(timedelta(hours=hours)) for hours in (-5, 9)]
    times = [datetime(2019, 3, 4, 23, 30, tzinfo=zones[0]), datetime(2019, 3, 5, 1, tzinfo=zones[1])]
    events = pd.DataFrame({"patient": [7, "8"], "date": times, "code": pd.Categorical(["a", "008.40"])})
    assert (
        read(events).rows == read(events.set_index("patient")).rows == read([events[:1], events[1:]]).rows == EXPECTED
    )
    with pytest.raises(InputError, match="one value a cell"):
        read(events.assign(code=[["a"], ["b"]]))


def test_events_as_indices_with_their_dictionary(saved):
    path = saved("PatientOrder,NumDays,WordIndex\n1,0,1\n1,5,1e+05\n")
    names = saved("WordIndex,feature_id,feature_desc\n1,phecode:8.5,Gut\n100000,CCS:1,\n", "dictionary.csv")
    result = read(path, names)
    assert (result.rows, result.summary.names) == ([(0, 0, "PheCode:008.5"), (0, 5, "CCS:1")], {"PheCode:008.5": "Gut"})
    with pytest.raises(InputError, match="indices instead of codes"):
        read(path)
    with pytest.raises(InputError, match="line 2: its index is not in the dictionary"):
        read(saved("PatientOrder,NumDays,WordIndex\n1,0,0\n"), names)


WIDE = "id,dx01,dx02,pc01\n1,4280,25000,4280\n1,311,,\n2,,,\n"


def test_a_wide_table_is_read_left_to_right_by_the_kind_of_column(saved, maps):
    result = read(saved(WIDE), maps=maps, vocabulary="ICD9")
    assert result.rows == [(0, 0, "PheCode:428.1"), (0, 0, "PheCode:250.2"), (0, 0, "CCS:7"), (0, 1, "PheCode:296.2")]
    assert +result.summary.rows == {"read": 5, "no_code": 1}


@pytest.mark.parametrize(("encounter", "pairs"), [(None, 6), ("row", 6), ("patient", 12)])
def test_without_dates_an_encounter_is_a_row_or_a_patient(saved, maps, tmp_path, encounter, pairs):
    counts = kgbuild.count(saved(WIDE), tmp_path / "counts", maps=maps, encounter=encounter, min_patients=1)
    assert (counts.manifest["pairs"], counts.manifest["patients"]) == (pairs, 1)


def test_rows_without_patients_are_each_their_own(saved):
    assert read(saved("code1,code2\na,b\na,c\n")).rows == [(0, 0, "a"), (0, 0, "b"), (1, 1, "a"), (1, 1, "c")]


@pytest.mark.parametrize("content", ["patient,code\n1,a\n", "id,clm_thru_dt,code1,code2\n1,2019-03-04,a,b\n"])
def test_dates_are_never_given_up_silently(saved, content):
    with pytest.raises(InputError, match=r"--date-column\. If there are no dates, --encounter"):
        read(saved(content))


def test_full_width_digits_are_the_same_patient_and_day(saved):
    wide = str.maketrans({str(digit): chr(0xFF10 + digit) for digit in range(10)})
    assert read(saved(CLEAN + "7,2019-03-04,a\n".translate(wide))).rows == [*EXPECTED, EXPECTED[0]]


@given(st.lists(st.dates(date(1990, 1, 1), date(2200, 1, 1)), max_size=6), st.integers(1, 4))
def test_the_whole_column_decides_however_it_is_cut_into_batches(days, batch_rows):
    days = [date(1900, 1, 1), date(2019, 3, 4), *days, date(2019, 3, 25)]
    events = pd.DataFrame({"patient": "p", "date": [day.strftime("%d/%m/%Y") for day in days], "code": "a"})
    with pytest.MonkeyPatch.context() as patch:
        for module in (table, dataframe):
            patch.setattr(module, "BATCH_CELLS", 3 * batch_rows)
        assert [day for _, day, _ in read(events).rows] == [day.toordinal() for day in days[1:]]


def test_a_fault_in_a_later_batch_has_its_own_line(saved, monkeypatch):
    monkeypatch.setattr(table, "BATCH_CELLS", 30)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    with pytest.raises(InputError, match="line 202: cannot read 'x'"):
        read(saved("patient,day,code\n" + "1,1,a\n" * 200 + "1,x,a\n"))


def test_limits(saved, monkeypatch):
    with pytest.raises(InputError, match="line 4: the code is over 1,000 characters"):
        read(saved(CLEAN + "7,2019-03-04," + "a" * 1001))
    with pytest.raises(InputError, match=r"line 4: .*a row is over 16,777,216 characters"):
        read(saved(CLEAN + "a" * 60_000_000))
    monkeypatch.setattr(source_codes, "MAX_SOURCE_CODES", 1)
    with pytest.raises(InputError, match="different codes to over 1, which is the limit"):
        read(saved(CLEAN))
