"""No CSV for people holds text that a spreadsheet would run."""

import csv
import io
import math
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kgbuild
from kgbuild.cli.formats import csv_lines
from kgbuild.events.dictionary import read_dictionary
from kgbuild.support.formulas import as_text, original_text
from tests.database.graphs import random_graph, write_graph
from tests.samples import grouped_rows, write_rows

RUN = ["=1+1", "+1", "-5", "@SUM(A1)", "\t=1", "\r=1", "  -1", "\uff1d1"]


def rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@given(st.text("'=- a\t", max_size=4))
def test_one_apostrophe_comes_off_again(text):
    assert original_text(as_text(text)) == text
    assert not as_text(text).strip().startswith(("=", "-"))


def test_text_and_headers_are_kept_from_running_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=x": [*RUN, "a-b", "'a", -5, -0.5, -math.inf, "a;=1"]}, dtype=object)
    *lines, last = csv_lines(frame)
    fields = [field for [field] in rows("\n".join(lines))]
    assert fields == [*(f"'{text}" for text in ("=x", *RUN)), "a-b", "'a", "-5", "-0.5", "-Infinity"]
    assert last == '"a;=1"'


@pytest.mark.parametrize(
    ("options", "mark"),
    [({}, "'"), ({"format": "word2vec"}, "'"), ({"exact_text": True}, ""), ({"format": "neo4j"}, "")],
)
def test_exports(tmp_path, options, mark):
    nodes, edges = random_graph({"-a": "=1+1", "=b": "@x", "c": None}, seed=0)
    out = kgbuild.export(write_graph(tmp_path / "g", nodes, [edge | {"pmi": -1.5} for edge in edges]), **options)
    files = {file.stem: rows(file.read_text()) for file in out.glob("*.csv")}
    signed = {
        field for each in files.values() for row in each for field in row if field.lstrip("'").startswith(tuple("-=@"))
    }
    assert {field for field in signed if not re.fullmatch("-[0-9.]+", field)} == {
        mark + text for text in ("-a", "=1+1", "=b", "@x")
    }
    if not options:
        assert [row[:3] for row in files["edges"][1:]] == [
            ["'-a", "'=b", "-1.5"],
            ["'-a", "c", "-1.5"],
            ["'=b", "c", "-1.5"],
        ]
        assert read_dictionary(out / "nodes.csv") == {"-a": "=1+1", "=b": "@x"}


def test_pair_and_validate_and_reading_the_missed_pairs_back(user):
    events = [(patient, day, code.replace("X:", "=")) for patient, day, code in grouped_rows()]
    graph = kgbuild.build(write_rows(Path("e.csv"), events), "g", folds=1)
    user.saves("known.csv", "code1,code2,relation,category\n=a0,=b0,related,+x\n")
    for flags, mark in ((["--exact-text"], ""), ([], "'")):
        shown = user.runs("pair", "g", "=a0", "=b0", "--format", "csv", *flags).printed
        assert rows(shown)[1][:2] == [f"{mark}=a0", f"{mark}=b0"]
        shown = user.runs("validate", "g", "--pairs", "known.csv", "--missed", "m.csv", "--format", "csv", *flags)
        assert f"{mark}+x" in rows(shown.printed)[1]
        assert {f"{mark}=a0", f"{mark}+x"} <= set(rows(Path("m.csv").read_text())[1])
    assert kgbuild.validate(graph, "m.csv").table.equals(kgbuild.validate(graph, "known.csv").table)
