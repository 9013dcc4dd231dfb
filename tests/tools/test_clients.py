"""Neo4j's MCP server, langchain-neo4j and neo4j-graphrag, set up as the manual says, on the managed server."""

import json
import os
import re
import subprocess
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

from kgbuild.database.load.loader import load
from kgbuild.database.query.runner import query
from kgbuild.database.server.releases import CURRENT, asked_release
from tests.advice.user import advice
from tests.database.graphs import ALZHEIMERS, LONELY, NAMES, clinic, write_graph
from tests.tools.environments import environment_with

CLIENTS = ("mcp-neo4j-cypher==0.6.0", "langchain-neo4j==0.11.0", "neo4j-graphrag==1.22.0")
MANUAL = Path(__file__).parents[2] / "docs/how-to/tools.md"
NO_REPORTS = {"LANGSMITH_TRACING": "false", "LANGCHAIN_TRACING_V2": "false"}
NEIGHBOURS = f"MATCH (:Entity {{code: '{ALZHEIMERS}'}})-[:ASSOCIATED_WITH]-(other) RETURN other.code AS code"
EXPECTED = set(NAMES) - {ALZHEIMERS, LONELY}
WARNING = "never write an arrow"
IN_THE_SCHEMA = "ASSOCIATED_WITH_without_an_arrow"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return environment_with(tmp_path_factory.mktemp("clients") / "venv", *CLIENTS)


@pytest.fixture(scope="module")
def with_graph(managed_env, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in managed_env.items():
            patch.setenv(name, value)
        query("MATCH (n) DETACH DELETE n", write=True)
        load(write_graph(tmp_path_factory.mktemp("graph"), *clinic()))
        yield
        query("MATCH (n) DETACH DELETE n", write=True)


def apart(variables):
    """Nothing of this process's Python, nor any account of the developer's, reaches a client."""
    return {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ} | NO_REPORTS | variables


@contextmanager
def mcp_session(entry):
    """A function that sends one request, as an assistant would."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([entry["command"], *entry["args"]], env=apart(entry["env"]), **pipes) as server:
        numbers = count()

        def send(**message):
            print(json.dumps({"jsonrpc": "2.0"} | message), file=server.stdin, flush=True)

        def ask(method, **parameters):
            send(id=next(numbers), method=method, params=parameters)
            return json.loads(server.stdout.readline())["result"]

        try:
            ask("initialize", protocolVersion="2025-06-18", capabilities={}, clientInfo={"name": "a", "version": "1"})
            send(method="notifications/initialized")
            yield ask
        finally:
            server.kill()


def test_the_mcp_server_reads_and_cannot_write(with_graph, programs, cli):
    printed = cli("server", "mcp", env={"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"})
    assert advice("Give the assistant the text that `kgbuild schema` prints").search(printed.stderr)
    with mcp_session(json.loads(printed.stdout)["mcpServers"]["kgbuild"]) as ask:

        def call(tool, **arguments):
            return ask("tools/call", name=tool, arguments=arguments)["content"][0]["text"]

        assert {tool["name"] for tool in ask("tools/list")["tools"]} == {"get_neo4j_schema", "read_neo4j_cypher"}
        schema = json.loads(call("get_neo4j_schema"))
        assert "z_score" in schema["ASSOCIATED_WITH"]["properties"]
        assert any(IN_THE_SCHEMA in key for entry in schema.values() for key in entry.get("properties", ()))
        assert schema["Entity"]["count"] == len(NAMES)
        assert "Only MATCH queries" in call("read_neo4j_cypher", query="MATCH (n) DETACH DELETE n")

        text = cli("schema").stdout
        right, wrong = (re.search(rf"{word}: (\S+)\.", text)[1] for word in ("Right", "Wrong"))
        ending = f"WHERE a.code = '{ALZHEIMERS}' RETURN b.code AS code"
        found = [json.loads(call("read_neo4j_cypher", query=f"MATCH {each} {ending}")) for each in (right, wrong)]
    assert {row["code"] for row in found[0]} == EXPECTED
    assert len(found[1]) < len(EXPECTED)


def test_without_the_mcp_server_installed_uvx_gets_the_tested_version(with_graph, cli, tmp_path):
    entry = json.loads(cli("server", "mcp", env={"PATH": str(tmp_path)}).stdout)["mcpServers"]["kgbuild"]
    assert (entry["command"], entry["args"][0].replace("@", "==")) == ("uvx", CLIENTS[0])


def test_the_libraries_read_the_schema_and_give_the_model_the_warning(with_graph, programs, cli, tmp_path):
    (tmp_path / "schema.txt").write_text(cli("schema").stdout)
    login = dict(line.split("=", 1) for line in cli("server", "env").stdout.splitlines())
    examples = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    command = [programs / "python", Path(__file__).with_name("ask_libraries.py"), NEIGHBOURS, *examples]
    done = subprocess.run(command, env=apart(login), cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout.splitlines()[-1])
    if asked_release() != CURRENT:
        assert re.search("`evidence`: STRING Available options: .*'inferred'", seen["graphrag"]["enhanced"])
    for library in (seen["langchain"], seen["graphrag"]):
        assert "(:PheCode)-[:ASSOCIATED_WITH]->(:RxNorm)" in library["schema"]
        assert IN_THE_SCHEMA in library["schema"]
        assert re.findall(r"\b_\w+", library["schema"]) == ["_KgbuildSwitch"]
        assert WARNING in library["prompt"]
        assert "(:Entity)-[:ASSOCIATED_WITH]-(:Entity)" in library["prompt"]
        assert not re.search("kgbuild|Build|embedding:", library["prompt"], re.IGNORECASE)
        assert all(code in library["found"] for code in EXPECTED)
