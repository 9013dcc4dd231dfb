import csv
import io
import json
import subprocess
import sys

import pytest

from kgbuild.cli.query import parse_parameters
from kgbuild.database.load.loader import load
from kgbuild.database.query.query_library import query_library
from kgbuild.database.query.runner import query
from kgbuild.errors import DatabaseError, InputError
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, AWKWARD_NAME, LONELY, NAMES, OLD_GRAPH, clinic, write_graph


def test_neighbours_are_the_codes_edges_in_both_directions_strongest_first(loaded):
    found = query("neighbours", {"code": " phecode:290.11"})
    edges = sorted((e for e in loaded[1] if ALZHEIMERS in (e["source"], e["target"])), key=lambda e: -e["z_score"])
    edges.sort(key=lambda edge: edge["evidence"] != "observed")
    codes = [edge["source"] if edge["target"] == ALZHEIMERS else edge["target"] for edge in edges]
    assert list(found.columns[:8]) == ["code", "name", "domain", "pmi", "z_score", "p_value", "log10_p", "q_value"]
    assert found["code"].tolist() == codes
    assert found["name"].tolist() == [NAMES[code] for code in codes]
    for column in found.columns[3:]:
        assert found[column].tolist() == [edge[column] for edge in edges]
    assert query("neighbours", {"code": ALZHEIMERS, "limit": 2}).equals(found.head(2))


def test_an_unknown_code_is_told_from_a_code_with_no_edges(loaded, cli, neo4j_env):
    with pytest.raises(InputError, match="no code or name 'PheCode:999'"):
        query("neighbours", {"code": "PheCode:999"})
    lonely = cli("query", "neighbours", "--param", "code=PheCode:8.5", "--format", "json", env=neo4j_env)
    assert (lonely.returncode, json.loads(lonely.stdout)) == (0, [])
    assert "no significant association" in lonely.stderr


def test_an_old_graph_keeps_its_order_and_has_nulls_for_what_it_cannot_know(empty_database, cli, neo4j_env, caplog):
    load(OLD_GRAPH)
    found = query("neighbours", {"code": "X:b0"})
    assert (len(found), found["z_score"].is_monotonic_decreasing) == (3, True)
    assert found[["evidence", "patients", "expected", "direct"]].isna().all(axis=None)
    pair = {"code": "X:b0", "other": "X:b1"}
    assert query("explain", pair)["code"].tolist() == query("shared", pair)["code"].tolist() != []
    assert query("pair", pair)["source_first"].isna().all()
    assert query("trajectory", {"code": "X:b0"}).empty
    assert caplog.text == ""
    assert "no order in time was computed" in cli("query", "trajectory", "X:b0", env=neo4j_env).stderr
    assert query("neighbours", {"code": "X:b0", "direct": False}).empty
    assert advice("so none passes that filter. Leave it out").search(caplog.text)
    assert query("neighbours", {"code": "X:b0"}).equals(found)
    assert cli("query", "neighbours", "--param", "code=X:b0", env=neo4j_env).stdout.split("\n")[0].endswith(" count")


def test_search(loaded):
    expected = {
        "alzheimer": [ALZHEIMERS],
        "DISEASE  alzheimer's": [ALZHEIMERS],
        "a/b (": ["CCS:47"],
        "PheCode:290.1": ["PheCode:290.1", ALZHEIMERS],
        "008": [LONELY],
        ".*": [],
        "' OR true //": [],
    }
    assert {name: query("search", {"name": name})["code"].tolist() for name in expected} == expected


def test_summary(loaded):
    nodes, edges = loaded
    expected = []
    for domain in [*sorted({node["domain"] for node in nodes}), "All"]:
        codes = {node["code"] for node in nodes if domain in (node["domain"], "All")}
        touching = sum(edge["source"] in codes or edge["target"] in codes for edge in edges)
        expected.append([domain, len(codes), len(codes - {LONELY}), touching])
    assert query("summary").to_numpy().tolist() == expected


def test_a_named_query_says_when_no_graph_is_loaded(empty_database, user):
    assert user.advises("holds no graph yet. Load one with", "query", "summary").failed
    user.runs("load", OLD_GRAPH)
    assert len(query("neighbours", {"code": "X:b0"})) == 3

    user.advises("The pair is no edge here", "query", "pair", "--param", "code=X:a0", "--param", "other=X:b0")
    assert json.loads(user.runs("pair", OLD_GRAPH, "X:a0", "X:b0", "--format", "json").printed)[0]["count"] > 0


def test_mistakes_in_the_command_are_mended(loaded, user):
    deep, code = "[" * 50_000, f"code={ALZHEIMERS}"
    one, five = ("RETURN $x AS x", "--param", "x=5"), [{"x": 5}]
    neighbours = json.loads(user.runs("query", "neighbours", "--param", code, "--format", "json").printed)
    for said, wrong, right, rows in [
        (advice("Give a query's name or some Cypher"), (), one, five),
        (advice("--param takes NAME=VALUE"), (*one[:2], "5"), one, five),
        (advice("is given twice. Give it once"), (*one, *one[1:]), one, five),
        (advice("Check the spelling of its parameters"), (*one[:2], "y=5"), one, five),
        (advice("Give each with --param NAME=VALUE"), one[:1], one, five),
        (advice("Give a flatter value"), (*one[:2], f"x={deep}"), (*one[:2], "x=[[5]]"), [{"x": [[5]]}]),
        (advice("Give a flatter value"), ("subgraph", "--param", f"codes={deep}"), one, five),
        (advice("There is no query named"), ("neighbors",), ("neighbours", "--param", code), neighbours),
        (advice("needs the parameter ... Add --param"), ("neighbours",), ("neighbours", "--param", code), neighbours),
    ]:
        assert said.search(user.tries("query", *wrong).told)
        assert json.loads(user.runs("query", *right, "--format", "json").printed) == rows
    listed = user.advises("  --param ...=...  ", "query", "--list").printed
    assert "  --param code=CODE  " in listed.split("\nneighbours\n")[1]
    assert len(neighbours) == 5

    formula = ("query", one[0], "--param", "x==1+1", "--format", "csv")
    assert [user.runs(*formula, *flags).printed for flags in ([], ["--exact-text"])] == ["x\n'=1+1\n", "x\n=1+1\n"]

    assert user.advises("Add --write if you mean it to", "query", "MATCH (n) DETACH DELETE n").failed
    user.runs("query", "MATCH (n) DETACH DELETE n", "--write")
    assert query("MATCH (n:Entity) RETURN count(n) AS n")["n"][0] == 0


def test_a_parameter_that_holds_itself_is_refused():
    endless = []
    endless += [endless, endless]
    with pytest.raises(InputError, match="nested over 64 levels"):
        query("RETURN $x", {"x": endless})


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("neighbors", {}, "Did you mean neighbours"),
        ("", {}, "The queries are: .*neighbours"),
        ("neighbours", {}, "needs the parameter code"),
        ("neighbours", {"code": "a", "limt": 3}, "no parameter limt. It takes: code, limit"),
        ("neighbours", {"code": "a", "limit": "-1"}, "whole number"),
        ("neighbours", {"code": "a", "evidence": "seen"}, "one of observed, inferred, not 'seen'"),
        ("neighbours", {"code": "a", "direct": 1}, "one of true, false, not '1'"),
        ("trajectory", {"code": "a", "direction": "up"}, "one of after, before"),
        ("neighbours", {"code": 250.20}, "must be text"),
        ("RETURN $limit", {"lim": 1}, r"does not use \$lim"),
        ("RETURN $x", {}, "x. Give each with --param"),
        ("RETURN $x", {"x": 2**70}, "cannot be sent"),
    ],
)
def test_mistakes_in_a_query(neo4j_api, name, parameters, message):
    with pytest.raises(InputError, match=message):
        query(name, parameters)


def test_a_syntax_error_and_a_misspelt_property_are_reported(loaded, caplog):
    with pytest.raises(DatabaseError, match="Invalid input 'RETRUN'"):
        query("MATCH (n) RETRUN n")
    assert query("MATCH (n:Entity) WHERE n.patinets > 0 RETURN n").empty
    assert "patinets" in caplog.text


@pytest.mark.parametrize(
    "cypher",
    [
        "MATCH (n) DETACH DELETE n",
        "MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS",
        "DROP CONSTRAINT kgbuild_entity_code",
        "CREATE USER visitor SET PASSWORD 'not-created'",
    ],
)
def test_a_query_is_read_only(loaded, cypher):
    with pytest.raises(InputError, match="--write"):
        query(cypher)
    assert query("MATCH (n:Entity) RETURN count(n) AS n")["n"][0] == len(NAMES)


def test_parameters_of_cypher_are_json_or_else_text():
    typed = {"5": 5, "0.05": 0.05, ".05": 0.05, "1e-8": 1e-8, "true": True, '["a"]': ["a"], '"250.20"': "250.20"}
    typed |= {text: text for text in ("008", "NaN", "PheCode:250.20", "a=b", "")}
    for text, value in typed.items():
        assert repr(parse_parameters([f"x={text}"], guess_types=True)) == repr({"x": value})
    assert parse_parameters(["code=250.20", "name=true"], guess_types=True) == {"code": "250.20", "name": "true"}
    for pairs in (["x"], ["=1"], ["x=1", "x=2"]):
        with pytest.raises(InputError, match="--param"):
            parse_parameters(pairs, guess_types=True)


def test_the_commands_on_a_users_own_server(empty_database, cli, neo4j_env, neo4j_login, tmp_path):
    env = neo4j_env | neo4j_login | {"KGBUILD_HOME": str(tmp_path / "unused"), "NEO4J_DATABASE": "neo4j"}
    done = cli("load", write_graph(tmp_path / "graph", *clinic()), env=env)
    assert (done.stdout, done.stderr) == (
        f"Loaded 7 nodes and 15 edges, with 5 PRECEDES, into {env['NEO4J_URI']}.\n"
        "The ontology has 2 concepts: the classes and source codes of those nodes.\n",
        "",
    )

    shown = cli("query", "neighbours", "--param", "code=250.20", "--format", "csv", env=env)
    read = csv.DictReader(io.StringIO(shown.stdout))
    assert [float(row["p_value"]) for row in read] == query("neighbours", {"code": "250.20"})["p_value"].tolist()

    routed = env["NEO4J_URI"].replace("bolt:", "neo4j:")
    write = "MATCH (n:Entity) WITH n LIMIT $n DETACH DELETE n RETURN count(*) AS deleted"
    assert cli("query", write, "--param", "n=5", "--write", "--uri", routed, env=env).stdout.split()[-1] == "5"
    assert not (tmp_path / "unused").exists()


def test_json_holds_every_kind_of_value(empty_database, cli, neo4j_env, tmp_path):
    nodes, edges = clinic()
    load(write_graph(tmp_path, nodes, edges))
    cypher = """
        MATCH path = (a:CCS)-[r:ASSOCIATED_WITH]->(:RxNorm)
        UNWIND [[9007199254740993, 1], [null, 0.1 + 0.2]] AS pair
        RETURN pair[0] AS big, pair[1] AS mixed, a, r, path, [0.0 / 0.0, -1.0 / 0.0] AS odd,
               {day: date('2019-03-04'), span: duration('P1D')} AS times, point({x: 1, y: 2}) AS place
    """
    first, second = json.loads(cli("query", cypher, "--format", "json", env=neo4j_env).stdout)
    assert repr([first["big"], second["big"], first["mixed"], second["mixed"]]) == repr([2**53 + 1, None, 1, 0.1 + 0.2])
    assert first["a"]["properties"]["name"] == AWKWARD_NAME
    assert (first["r"]["type"], first["r"]["start"]) == ("ASSOCIATED_WITH", first["a"]["id"])
    assert (first["path"]["nodes"][0], first["path"]["relationships"]) == (first["a"], [first["r"]])
    assert first["odd"] == [None, "-Infinity"]
    assert first["times"] == {"day": "2019-03-04", "span": "P1D"}
    assert first["place"]["coordinates"] == [1, 2]


@pytest.mark.parametrize("rows", [1, 20_000])
def test_a_closed_pipe_is_quiet(neo4j_api, rows):
    command = [sys.executable, "-m", "kgbuild", "query", f"UNWIND range(1, {rows}) AS n RETURN n"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_list_describes_every_parameter(cli):
    listed = cli("query", "--list").stdout
    assert set(query_library()) >= {"neighbours", "search", "summary"}
    for named in query_library().values():
        assert f"{named.name}\n  {named.summary}" in listed
        assert all(f"--param {parameter.name}=" in listed for parameter in named.parameters)


def test_a_slow_query_is_stopped(refused, neo4j_env):
    endless = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN sum(a % b)"
    said = refused("query", endless, "--timeout", "0.5", env=neo4j_env)
    assert "time limit of 0.5 seconds" in said
    assert "--timeout" in said


def test_a_stopped_query_finishes_with_no_limit(neo4j_api, neo4j_driver, empty_database):
    query("CREATE (:Contested)", write=True)
    mark = "MATCH (n:Contested) SET n.held = true RETURN n.held AS held"
    with neo4j_driver.session() as session, session.begin_transaction() as rival:
        rival.run(mark).consume()
        with pytest.raises(DatabaseError, match=advice("Narrow the query, or raise --timeout")):
            query(mark, write=True, timeout=0.05)
    assert query(mark, write=True, timeout=0)["held"].tolist() == [True]


def test_a_time_limit_is_zero_or_more_seconds(neo4j_api):
    assert query("RETURN 1 AS one", timeout=0)["one"].tolist() == [1]
    for timeout in (-1, float("nan"), float("inf"), "5"):
        with pytest.raises(InputError, match="--timeout must be"):
            query("RETURN 1", timeout=timeout)
