"""A marker stands for a patient's identifier. Wherever it is planted, no byte that is written or printed has it."""

import json
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import kgbuild
from tests.privacy.planting import MAP, PATIENTS, save, sources, traces

NUMBERED = st.one_of(
    st.from_regex(r"(MRN|pt_|Z|)[3-8][0-8]{6,8}", fullmatch=True),
    st.from_regex(r"[1-8]{3}-[4-8]{2}-[3-8]{4}", fullmatch=True),
    st.uuids(version=4).map(str),
)
NAMED = st.sampled_from(["Okonkwo", "Zuleika Vandersloot", "Þórunnardóttir", "QZXJMARKER"])
CELLS = [
    (kind, name, column)
    for kind, records in sources().items()
    for name, rows in records.tables.items()
    for column in range(len(rows[0]))
    # A dictionary's names are meant for the graph.
    if name != "names.csv"
]
# A failure says where the marker showed, and shrinking it would take minutes.
examples = settings(phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture])


def left_by(user, records, *inputs, min_patients=10, **saving):
    """What `check` and `count` print, with and without bad rows, for records saved into an empty folder."""
    for old in Path().iterdir():
        shutil.rmtree(old) if old.is_dir() else old.unlink()
    for name, rows in records.tables.items():
        save(name, rows, **saving)
    user.saves("map.csv", MAP)
    options = (*(inputs or ["in"]), *records.options, "--min-patients", min_patients)
    options += ("--map", "map.csv") * any("dx" in name or "claims" in name or "icd" in name for name in records.tables)
    checked = user.tries("check", *options)
    counted = user.tries("count", *options, "--skip-bad-rows", "--folds", 1, "--out", "counts")
    return "\n".join([checked.printed, checked.told, counted.printed, counted.told])


@pytest.mark.parametrize("kind", sources())
def test_the_clean_records_are_counted_and_a_shared_marker_is_found(user, kind):
    told = left_by(user, sources()[kind])
    assert kgbuild.Counts("counts").manifest["patients"] == PATIENTS, told
    code = kgbuild.Counts("counts").codes["code"][0]
    assert "counts/codes.parquet" in traces(code, "", "counts")


@pytest.mark.parametrize(("kind", "name", "column"), CELLS)
@settings(examples, max_examples=2)
@given(data=st.data())
def test_in_any_column(user, kind, name, column, data):
    """With --min-patients 1, a code of one patient is wanted, so only what is an identifier can be kept out."""
    records, marker, least = sources()[kind], data.draw(NUMBERED | NAMED), data.draw(st.sampled_from([1, 10]))
    records.tables[name][2][column] = marker
    if least == 1:
        events = next(iter(records.tables.values()))
        events.append([marker, *events[-1][1:]])
    assert traces(marker, left_by(user, records, min_patients=least), "counts") == {}


@settings(examples, max_examples=40)
@given(data=st.data())
def test_in_a_header_a_title_or_a_sheets_name(user, data):
    records, marker = sources()[data.draw(st.sampled_from(list(sources())))], data.draw(NUMBERED | NAMED)
    name = next(iter(records.tables))
    rows, ending = records.tables.pop(name), data.draw(st.sampled_from([".csv", ".xlsx", ".parquet"]))
    fault = data.draw(st.sampled_from(["none", "no header", "bad date", "extra column", "no rows"]))
    if fault == "no header":
        rows = [[marker, *rows[1][1:]], *rows[2:]]
    elif fault == "bad date":
        rows[5][1] = "?!"
    elif fault == "extra column":
        rows = [[*row, marker] for row in rows]
    elif fault == "no rows":
        rows = rows[:1]
    records.tables[name.replace(".csv", ending)] = rows
    title = data.draw(st.sampled_from([[f"Record of {marker}"], ["Patient", marker], [marker, "", "2019-01-01"]]))
    assert traces(marker, left_by(user, records, title=title, sheet=marker[:28]), "counts") == {}


@settings(examples, max_examples=40)
@given(data=st.data())
def test_in_the_name_of_a_file_or_a_folder(user, data):
    """One file a patient, some of them faulty. Errors repeat a path that was typed, unless it has a long number."""
    given_as = data.draw(st.sampled_from(["folder", "pattern", "expanded", "typed"]))
    marker = data.draw(NUMBERED if given_as == "typed" else NUMBERED | NAMED)
    form = data.draw(st.sampled_from(["in/{}.csv", "in/{}/events.csv", "in/labs_{}.parquet", "in/patient={}/0.csv"]))
    header, *rows = sources()["typed"].tables["in/events.csv"]
    records = sources()["typed"]
    records.options, records.tables = (), {}
    for patient in range(14):
        records.tables[form.format(f"{marker}{'x' * patient}")] = [header, *rows[3 * patient : 3 * patient + 3]]
    first = next(iter(records.tables))
    faults = {
        "none": records.tables[first],
        "bad date": [header, ["500", "?!", "X:1", ""]],
        "no patient": [header, ["", "2019-01-01", "X:1", ""]],
        "other columns": [["a", "b"], ["c", "d"]],
        "repeated": list(records.tables.values())[1],
        "offsets": [["patient", "day", "code"], ["500", "1", "X:1"]],
    }
    records.tables[first] = faults[data.draw(st.sampled_from(list(faults)))]
    inputs = {
        "folder": ["in"],
        "pattern": [form.format("*")],
        "expanded": list(records.tables),
        "typed": list(records.tables)[:3],
    }[given_as]
    records.tables[f"in/{marker}.docx"] = [["a letter"]]
    assert traces(marker, left_by(user, records, *inputs, min_patients=1), "counts") == {}


@pytest.mark.parametrize("form", ["{}.csv", "patient_{}.csv", "labs_{}.csv"])
@pytest.mark.parametrize("number", ["2019", "0417", "583"])
def test_a_record_number_that_looks_like_a_year_or_a_part(user, form, number):
    user.saves(f"in/{form.format(number)}", f"patient,day,code\n{number},0,A\n{number},,A\n{number},x,B\n")
    user.saves("in/others.csv", "patient,day,code\np,0,A\np,0,B\n")
    told = user.tries(*user.count("in")).told + user.runs(*user.count("in", "--skip-bad-rows")).told
    assert "line 4" in told
    assert form.format(number) not in told + Path("counts/manifest.json").read_text()


def test_a_short_record_number_among_codes_that_are_no_numbers(user):
    rows = [f"{4100 + patient},0,{code}\n" for patient in range(60) for code in "AB"]
    user.saves("e.csv", "".join(["patient,day,code\n", *rows, "4100,0,4117\n"]))
    assert user.counts("e.csv") == {("A", "B"): 60}


@pytest.mark.parametrize("marker", ["MRN7700123", "Zuleika Vandersloot"])
@pytest.mark.parametrize("header", [True, False])
def test_records_given_where_another_file_belongs(user, marker, header):
    rows = sources()["typed"].tables["in/events.csv"]
    save("events.csv", rows)
    save("wrong.csv", rows[:header] + [[marker, *row[1:]] for row in rows[1:4]] + rows[4:])
    graph = Path(__file__).parents[1] / "stored/format2/graph"
    commands = [
        ("infer", "wrong.csv", "--out", "out/graph"),
        ("merge", "wrong.csv", "--out", "out/counts"),
        ("validate", graph, "--pairs", "wrong.csv"),
        ("validate", graph, "--pairs", "events.csv", "--compare", "wrong.csv"),
        ("vocab", "import", "wrong.csv"),
        *(user.count("events.csv", option, "wrong.csv") for option in ("--map", "--dictionary", "--patients")),
    ]
    outcomes = [user.tries(*command) for command in commands]
    assert not any("No such option" in each.told for each in outcomes)
    assert traces(marker, "\n".join(each.told + each.printed for each in outcomes), "out", "counts") == {}


def planted_everywhere(user, marker):
    """A workbook and a folder of one file a patient, with the marker in every name and in every column."""
    records = sources()["typed"]
    header, *rows = records.tables["in/events.csv"]
    strays = [[marker if at == column else cell for at, cell in enumerate(rows[0])] for column in range(len(header))]
    save(f"in/{marker}/{marker}.xlsx", [[*row, marker] for row in [header, *strays]], [marker], marker)
    for patient in range(PATIENTS):
        save(f"in/{marker}_{patient}.csv", [header, *rows[3 * patient : 3 * patient + 3]])
    people = records.tables["patients.csv"]
    save(f"{marker}.csv", [*people, [marker, marker, marker, marker]], [marker])
    return "in", "--patients", f"{marker}.csv", "--adjust", "sex,site", "--skip-bad-rows", "--min-patients", 1


def test_every_command_that_follows(user, neo4j_api):
    marker = "MRN7700123"
    reading = planted_everywhere(user, marker)
    user.saves("pairs.csv", "code1,code2,relation\nX:0,X:2,related\n")
    commands = [
        ("check", *reading, "--format", "json"),
        ("count", *reading, "--folds", 4, "--out", "out/counts"),
        ("count", "in", "--skip-bad-rows", "--min-patients", 1, "--min-cell", 2, "--out", "out/hidden"),
        ("merge", "out/counts", "--min-patients", 1, "--out", "out/merged"),
        ("infer", "out/merged", "--out", "out/inferred"),
        ("build", *reading, "--folds", 4, "--rank", 2, "--out", "out/graph"),
        ("pair", "out/graph", "X:0", "X:2"),
        ("validate", "out/graph", "--pairs", "pairs.csv"),
        ("report", "out/graph"),
        *(
            ("export", "out/graph", "--format", each, "--out", f"out/{each}")
            for each in ("csv", "parquet", "graphml", "word2vec", "neo4j", "kgx")
        ),
        ("load", "out/graph"),
        ("query", "MATCH (node) RETURN properties(node) AS all", "--format", "json"),
    ]
    outcomes = [user.runs(*command) for command in commands]
    assert "36 files" in outcomes[-1].printed
    assert traces(marker, "\n".join(each.told + each.printed for each in outcomes), "out") == {}


def test_names_that_an_earlier_release_stored_go_no_further(user):
    for kind in ("counts", "graph"):
        shutil.copytree(Path(__file__).parents[1] / "stored/format2" / kind, kind)
        manifest = json.loads(Path(kind, "manifest.json").read_text())
        manifest["inputs"][0]["file"] = "MRN7700123.csv"
        manifest["warnings"].append("MRN7700123.csv: skipped 1 row(s): no date.")
        user.saves(f"{kind}/manifest.json", json.dumps(manifest))
    commands = [("infer", "counts"), ("merge", "counts"), ("export", "graph", "--format", "parquet")]
    outcomes = [user.runs(*command, "--out", f"out/{command[0]}") for command in commands]
    assert "AAA9999999.csv: skipped" in outcomes[0].told
    assert traces("MRN7700123", "\n".join(each.told + each.printed for each in outcomes), "out") == {}
