import csv
import io
import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kgbuild.cli.formats import csv_lines, json_lines, spare_columns, table_lines
from kgbuild.cli.output import print_frame
from kgbuild.database.query.result_frames import to_frame
from tests.advice.user import advice
from tests.database.graphs import AWKWARD_NAME

VALUES = st.none() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False, allow_infinity=False) | st.booleans()
TEXTS = st.text(alphabet='a é,;"\r\n=')


@given(st.lists(VALUES | TEXTS, max_size=4))
def test_json_keeps_each_value_and_its_type(values):
    text = "\n".join(json_lines(to_frame(["x"], [[value] for value in values])))
    assert repr(json.loads(text)) == repr([{"x": value} for value in values])


@given(st.lists(VALUES | TEXTS, max_size=4), st.integers(1, 2))
def test_csv_reads_back(values, width):
    names = ['a,"b', "c"][:width]
    text = "\n".join(csv_lines(to_frame(names, [[value] * width for value in values]), exact_text=True))
    fields = [value if isinstance(value, str) else "" if value is None else json.dumps(value) for value in values]
    assert list(csv.reader(io.StringIO(text, newline=""))) == [names, *([field] * width for field in fields)]


def test_the_table_shows_names_as_text_and_is_whole_when_piped(capsys):
    code = "Other lab:" + "x" * 200
    print_frame(pd.DataFrame({"code": [code], "name": [AWKWARD_NAME]}))
    _, _, row = capsys.readouterr().out.splitlines()
    assert row.startswith(code)
    assert row.endswith(r"[bold]µg[/bold]\r\n\x1b[31mend")


def test_a_narrow_terminal_shortens_only_the_name():
    *_, row = table_lines(pd.DataFrame({"code": ["c" * 40], "name": ["n" * 90], "count": [123456789]}), width=90)
    assert row.split() == ["c" * 40, "n" * 34 + "...", "123456789"]


@pytest.mark.parametrize("width", [100, 120])
@pytest.mark.parametrize("ends", [["code", "name"], ["source", "target", "source_name", "target_name"]])
def test_a_named_query_fits_a_terminal_and_keeps_what_matters(ends, width):
    row = {end: "n" * 90 if "name" in end else "PheCode:290.11" for end in ends} | {"domain": "PheCode"}
    row |= dict.fromkeys(["pmi", "z_score", "p_value", "log10_p", "q_value", "std_error", "expected"], 1.234e-100)
    frame = pd.DataFrame([row | {"count": 123456, "evidence": "observed", "patients": 12345, "direct": False}])
    heading, rule, _ = table_lines(frame, width, spare_columns(frame, width))
    assert len(rule) == width
    assert {ends[-1], "q_value", "evidence", "patients", "direct"} <= set(heading.split())
    assert spare_columns(frame, 300) == []


def test_a_terminal_is_told_what_was_left_out_but_one_row_is_shown_whole(monkeypatch, capsys, caplog):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "20")
    caplog.set_level("INFO", "kgbuild")
    frame = pd.DataFrame({"name": ["gout", "urate"], "std_error": 0.12345, "p_value": 0.5, "direct": None})
    print_frame(frame, named=True)
    assert capsys.readouterr().out.split()[:3] == ["name", "p_value", "-----"]
    assert "No room for std_error." in caplog.text
    assert advice("--format csv has every column").search(caplog.text)
    print_frame(frame, "csv", named=True)
    assert capsys.readouterr().out.split()[:2] == ["name,std_error,p_value,direct", "gout,0.12345,0.5,"]
    print_frame(frame.head(1), named=True)
    assert capsys.readouterr().out.split()[4:] == ["name", "gout", "std_error", "0.1235", "p_value", "0.5"]


def test_the_table_never_shows_a_p_value_of_zero():
    frame = pd.DataFrame({"p_value": [0.0, 0.0, 0.012344], "log10_p": [-411.5, -400.000001, -1.9], "q_value": 0.0})
    rows = [line.split() for line in table_lines(frame)][2:]
    assert [row[0] for row in rows] == ["3.162e-412", "1.000e-400", "0.01234"]
    assert rows[0][2] == "<1e-300"
