import json

import numpy as np
import pandas as pd
import pytest

import kgbuild
from kgbuild import InputError
from kgbuild.counts.importing.table_import import import_table
from kgbuild.events.dictionary import Dictionary
from kgbuild.settings.count_settings import CountTableSettings

CODES = ["CCS:1", "PheCode:008.5", "RXNORM:6809"]
FULL = [[4, 1, 100000], [1, 0, 7], [100000, 7, 2]]
NO_DIAGONAL = [[0, 1, 100000], [1, 0, 7], [100000, 7, 0]]
# Not in the codes' order, so that a reader which ignored the index would fail.
FROM_0 = {"0": "RXNORM:6809", "1": "CCS:1", "2": "PheCode:008.5"}
FROM_1 = {str(int(index) + 1): code for index, code in FROM_0.items()}
A, B, C = CODES
HEADER = "code1,code2,count\n"
ONE = f"{A},{A},4\n{B},{A},1\n{A},{C},100000\n{C},{B},7\n{C},{C},2\n"
MIRROR = f"{A},{B},1\n{C},{A},100000\n{B},{C},7\n"
BY_INDEX = "2,100000,7\n100000,4,1\n7,1,0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, index=None, **options):
        (tmp_path / "counts.txt").write_text(text)
        return import_table(
            tmp_path / "counts.txt", tmp_path, Dictionary(codes=index or {}), CountTableSettings(**options)
        )

    return read


@pytest.mark.parametrize(
    ("text", "index"),
    [
        pytest.param(HEADER + ONE, None, id="one triangle, mixed"),
        pytest.param(HEADER + ONE + MIRROR, None, id="both triangles"),
        pytest.param(HEADER + ONE + MIRROR + f"{A},{A},4\n{C},{C},2\n", None, id="mirrored with its diagonal"),
        pytest.param(HEADER + ONE + f"{A},{B},0\n,,\n{B},{B},0\n", None, id="zeros in the other triangle"),
        pytest.param(HEADER + ONE.replace(B, "phecode:8.5", 1).replace("100000", "1e+05"), None, id="respelled"),
        pytest.param("i,j,count\n1,1,2\n1,2,1\n0,1,100000\n0,2,7.0\n0,0,1\n", FROM_0, id="ARCH"),
        pytest.param(
            '"","index1","index2","count"\n"1",2,2,4\n"2",2,3,1\n"3",1,2,1e+05\n"4",1,3,7\n"5",1,1,2\n',
            FROM_1,
            id="KESER",
        ),
        pytest.param("index1,index2,count\n" + ONE, FROM_1, id="KESER with codes"),
        pytest.param(
            '"i" "j" "count"\n"1" 1 1 2\n"2" 1 2 1\n"3" 0 1 1e+05\n"4" 0 2 7\n"5" 0 0 1\n', FROM_0, id="write.table"
        ),
        pytest.param(f",{A},{B},{C}\n{A},4,1,1e+05\n{B},1,0,7\n{C},1e+05,7,2\n", None, id="empty corner"),
        pytest.param(f"Title\n\ncode;{A};{B};{C}\n{C};100000;7;2\n{A};4;1;100000\n{B};1;0;7\n", None, id="corner"),
        pytest.param(f'"{A}" "{B}" "{C}"\n"{A}" 4 1 1e+05\n"{B}" NA 0 7\n"{C}" NA NA 2\n', None, id="no corner"),
        pytest.param(f"{A},{B},{C}\n4,0,0\n1,0,0\n100000,7,2\n", None, id="no row labels"),
        pytest.param(f",{A},{B},{C}\n0,4,1,100000\n1,1,0,7\n2,100000,7,2\n", None, id="numbered rows"),
        pytest.param(
            f",CCS.1,PheCode.008.5,RXNORM.6809\n{A},4,1,1e+05\n{B},1,0,7\n{C},1e+05,7,2\n", None, id="R's names"
        ),
        pytest.param(f"{A},{B},{C},\n4,1,100000,\n1,0,7,\n100000,7,2,\n", None, id="trailing delimiter"),
        pytest.param(BY_INDEX, FROM_0, id="no labels"),
        pytest.param("2.0000e+00 1.0000e+05 7\n1.0000e+05 4 1\n7 1 0\n", FROM_1, id="savetxt"),
        pytest.param("0,1,2\n" + BY_INDEX, FROM_0, id="pandas' numbers"),
        pytest.param("V1,V2,V3\n" + BY_INDEX, FROM_0, id="R's numbers"),
    ],
)
def test_every_layout_gives_the_same_matrix(read, text, index):
    counts = read(text, index)
    assert counts.codes["code"].tolist() == CODES
    assert counts.matrix().toarray().tolist() == FULL
    assert counts.codes[["patients", "events"]].isna().all(axis=None)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.to_parquet(path),
        lambda frame, path: frame.to_excel(path, startrow=2, startcol=1),
        lambda frame, path: frame.to_csv(path, encoding="cp1252"),
    ],
    ids=["Parquet", "Excel", "Windows-1252"],
)
def test_a_matrix_in_any_kind_of_file(tmp_path, save):
    codes = [A, B, "é"]
    save(pd.DataFrame(FULL, codes, codes), tmp_path / "matrix.xlsx")
    counts = import_table(tmp_path / "matrix.xlsx", tmp_path, Dictionary(), CountTableSettings())
    assert (counts.codes["code"].tolist(), counts.matrix().toarray().tolist()) == (codes, FULL)


def test_the_diagonal_follows_the_layout_unless_told(read):
    ignored = read("V1,V2,value\n" + ONE)
    assert ignored.matrix().toarray().tolist() == NO_DIAGONAL
    assert ignored.manifest["origin"] == {
        "layout": "nlpembeds",
        "unit": "pairs",
        "triangles": "one",
        "diagonal": "ignore",
    }
    doubled = read("V1,V2,value\n" + ONE, diagonal="once")
    assert (doubled.matrix().diagonal().tolist(), doubled.manifest["origin"]["diagonal"]) == ([8, 0, 4], "once")


@pytest.mark.parametrize("header", ["", "concept_id1\tconcept_id2\tcount\tprevalence\n"])
def test_cohd_counts_patients_and_hides_small_cells(read, header):
    counts = read(header + "8507\t8515\t11\t0.002\n8507\t8516\t9\t1.6e-06\n8516\t8522\t40\t0.01\n")
    assert counts.codes["code"].tolist() == ["8507", "8515", "8516", "8522"]
    assert counts.manifest["pairs"] == 120
    assert (counts.manifest["origin"]["unit"], counts.manifest["settings"]["min_cell"]) == ("patients", 11)


def test_hidden_cells_are_noticed(read):
    rows = HEADER + "a,b,10\nb,c,25\n"
    assert read(rows).manifest["settings"]["min_cell"] == 10
    assert read(rows, min_cell=1).manifest["settings"]["min_cell"] is None
    assert read(rows + "a,c,12\n").manifest["settings"]["min_cell"] is None


@pytest.mark.parametrize(
    ("text", "index", "message"),
    [
        (HEADER + "a,b,1\n\nb,c,-3\n", None, "line 4: the pair of b and c .* negative"),
        (HEADER + 'a,b,"1,234"\n', None, "line 2: the pair of a and b .* thousands"),
        (HEADER + "a,b,1.000\n", None, "thousands"),
        (HEADER + "a,b,2.5\n", None, "not a whole number"),
        (HEADER + "a,b,1e+400\n", None, "not a whole number"),
        (HEADER + "a,b,\n", None, "no number"),
        (HEADER + "a,b,1\n,b,2\n", None, "line 3: a count has no code"),
        (HEADER + "a,c,0\nb,a,3\na,b,2\n", None, "line 4: the pair of a and b has the count 2, but 3 .* line 3"),
        (HEADER + "a,b,2\na,c,1\na,b,2\n", None, "line 4: the pair of a and b is also on line 2"),
        (HEADER + "a,b,2\nb,a,2\nc,a,1\n", None, "line 4: the pair of c and a has a count one way round only"),
        (HEADER + "a,a,2\n", None, "no count above zero"),
        (HEADER, None, "no count above zero"),
        ("i,j,count\n0,1,2\n", None, "indices, and nothing says"),
        ("V1,V2,value\n1,2,2\n", None, "indices, and nothing says"),
        ("i,j,count\n1,2,2\n0,1,2\n", FROM_1, "line 3: the dictionary has no index '0'"),
        ("i,j,count\n0,1,2\n0,2,2\n", {"0": "a", "1": "b", "2": "b"}, "gives b two indices, 1 and 2"),
        (BY_INDEX, FROM_0 | {"3": "a"}, "exactly those rows"),
        (",a,b\na,0,2\nb,3,0\n", None, "line 3: the pair of b and a has the count 3, but 2"),
        (",a,b\na,0,2\nb,2,-1\n", None, "line 3: the pair of b and b .* negative"),
        (",a,b\na,0,2\nc,2,0\n", None, "line 3: the row 'c' has no column"),
        (",a,a\na,0,2\na,2,0\n", None, "two columns named 'a'"),
        (",a,b\na,0,2\nb,2\n", None, "line 3: 2 field"),
        ("a,b,c\n0,1,2\n1,0,3\n", None, "has no column of its own"),
        (",a,b,c\na,0,1,2\nb,1,0,3\n", None, "no square matrix"),
        ("", None, "is empty"),
    ],
)
def test_faults_are_named(read, text, index, message):
    with pytest.raises(InputError, match=message):
        read(text, index)


def test_too_many_codes_are_refused(read):
    with pytest.raises(InputError, match="the limit is 50,000"):
        read(HEADER + "".join(f"a{number},b{number},1\n" for number in range(25_001)))
    with pytest.raises(InputError, match="the limit is 50,000"):
        read(("1," * 60_000 + "1\n") * 2)


def test_a_partners_files_give_a_named_graph_that_reports_and_validates(square, tmp_path):
    rows, columns = np.triu_indices(len(square), 1)
    pd.DataFrame({"i": rows, "j": columns, "count": square.to_numpy()[rows, columns]}).to_parquet(
        tmp_path / "c.parquet"
    )
    names = pd.DataFrame(
        {"WordIndex": range(len(square)), "feature_id": square.index, "name": square.index.str.upper()}
    )
    names.to_csv(tmp_path / "names.csv", index=False)
    graph = kgbuild.infer(
        tmp_path / "c.parquet", tmp_path / "graph", dictionary=tmp_path / "names.csv", pairs_per_event=7
    )

    assert len(graph.edges) > 20
    assert (graph.edges["source"].str[2] == graph.edges["target"].str[2]).all()
    assert graph.edges["count"].tolist() == [
        square.loc[pair] for pair in zip(graph.edges["source"], graph.edges["target"], strict=True)
    ]
    assert graph.nodes["name"][0] == "X:A0"
    assert graph.nodes[["patients", "events"]].isna().all(axis=None)
    assert graph.manifest["origin"] == {"layout": "ARCH", "unit": "pairs", "triangles": "one", "diagonal": "absent"}
    assert any("plain totals" in warning for warning in graph.manifest["warnings"])

    (tmp_path / "pairs.csv").write_text("code1,code2,relation\nX:k1,X:k2,similar\nX:l1,X:l2,similar\n")
    assert kgbuild.validate(graph, tmp_path / "pairs.csv", negatives="frequency").missed.empty
    page = kgbuild.report(graph, pairs=tmp_path / "pairs.csv").read_text(encoding="utf-8")
    assert '"patients":' + json.dumps([None] * 36, separators=(",", ":")) in page


def test_the_graph_says_when_the_pairs_an_event_are_in_doubt(square, tmp_path):
    square.to_csv(tmp_path / "matrix.csv")
    graph = kgbuild.infer(tmp_path / "matrix.csv", tmp_path / "graph", pairs_per_event=1)
    assert "Large groups of related codes" in " ".join(graph.manifest["warnings"])
