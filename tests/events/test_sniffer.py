"""Events, maps and matrices of counts all find their delimiter and header in one way."""

import pytest

from kgbuild.tables import open_table
from kgbuild.tables.raw_rows import raw_rows
from kgbuild.vocab.map_header import layout_of


@pytest.mark.parametrize("title", ["", "Exported on 3 May\n\n", 'A "stray quote\n', "Site A, ward 2, 2020, final\n\n"])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_a_title_and_a_delimiter_change_nothing(saved, title, delimiter):
    def table(*rows):
        return saved(title + "".join(delimiter.join(row) + "\n" for row in rows))

    events = table(("patient", "code"), ("p1", "a"), ("p2", "b"))
    assert open_table(events, {"code": ("code",)}).read()["code"].texts() == ["a", "b"]
    layout = layout_of(table(("ours", "theirs"), ("a", "X:1"), ("b", "X:2")))
    assert (layout.code, layout.target) == (("ours",), ("theirs",))
    matrix = [["", "a", "b"], ["a", "0", "3"], ["b", "3", "0"]]
    assert [fields for _, fields in raw_rows(table(*matrix), [])] == matrix


def test_commas_inside_values_are_not_taken_for_the_delimiter(saved):
    rows = [["code", "a"], ["Pain, chest, left", "1"], ["Pain, back, low", "2"]]
    file = saved("".join("\t".join(row) + "\n" for row in rows))
    assert [fields for _, fields in raw_rows(file, [])] == rows
