"""From records to an answer from a real Neo4j, and from outside the checkout."""

import json
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import kgbuild
from tests.advice.user import advice
from tests.samples import grouped_rows, write_rows

CHECKOUT = Path(__file__).parents[1]
EVERY_EDGE = """
MATCH (a:Entity)-[edge:ASSOCIATED_WITH]->(b:Entity)
RETURN edge {.*, source: a.code, target: b.code} AS edge ORDER BY a.code, b.code
"""


@pytest.mark.restarts_neo4j  # It does not, but that server has less to do.
@pytest.mark.parametrize(
    ("source", "domains"),
    [
        ("eicu_demo/events.csv.gz", {"PheCode", "RxNorm"}),
        # Deleting its 100,000 edges for a next test would take as long as loading them.
        pytest.param("nhds_2010/discharges.csv.gz", {"PheCode", "CCS"}, marks=pytest.mark.last_on_neo4j),
        ("mimic4_demo/hosp", {"PheCode", "RxNorm", "CCS", "Lab"}),
        ("eunomia", {"PheCode", "RxNorm", "Lab", "Other"}),
    ],
)
def test_cypher_returns_exactly_the_edges_of_real_records(source, domains, public_data, neo4j_env, cli, tmp_path):
    build = "build", public_data / source, "--map", public_data / "vocab", "--out", tmp_path / "g"
    # The source codes would take longer to load, and to delete again, than all the rest.
    for command in (build, ("load", tmp_path / "g", "--ontology", "classes")):
        result = cli(*command, env=neo4j_env)
        assert result.returncode == 0, result.stderr

    def answer(cypher):
        return json.loads(cli("query", cypher, "--format", "json", env=neo4j_env).stdout)

    edges = pq.read_table(tmp_path / "g/edges.parquet")
    assert len(edges) > 0
    assert pa.Table.from_pylist([row["edge"] for row in answer(EVERY_EDGE)], edges.schema).equals(edges)
    labels = answer("MATCH (n:Entity) UNWIND labels(n) AS label RETURN DISTINCT label")
    assert {row["label"] for row in labels} == {"Entity", *domains}
    (nodes,) = answer("MATCH (n:Entity) RETURN count(n) AS all, count(nullIf(n.name, n.code)) AS named")
    assert nodes["named"] >= 0.98 * nodes["all"]


def test_a_graph_of_rank_zero_loads(neo4j_env, cli, tmp_path):
    events = write_rows(tmp_path / "e.csv", grouped_rows())
    result = cli("build", events, "--out", tmp_path / "g", "--rank-threshold", "1e9", "--load", env=neo4j_env)
    assert "Loaded 12 nodes and 18 edges" in result.stdout
    assert kgbuild.Graph(tmp_path / "g").manifest["rank"] == 0


def test_a_failed_load_keeps_the_graph_and_says_how_to_load_it(neo4j_env, cli, tmp_path):
    events = write_rows(tmp_path / "e.csv", grouped_rows())
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Bound but not listening: nothing else can be there.
        env = {"NEO4J_URI": f"bolt://127.0.0.1:{ours.getsockname()[1]}", "NEO4J_PASSWORD": "unused"}
        result = cli("build", events, "--out", "my graph", "--load", env=env, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("Error:")) == (1, 1)
    assert "kgbuild load 'my graph'" in result.stderr
    assert advice("The graph is built and kept in ... Load it later with").search(result.stderr)
    assert "Loaded 12 nodes and 18 edges" in cli("load", "my graph", env=neo4j_env, cwd=tmp_path).stdout


def test_the_demo_runs_from_a_built_wheel(neo4j_env, cli, tmp_path):
    """The wheel gets an environment of its own, which borrows only the dependencies from this one."""

    def run(*command):
        result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | neo4j_env)
        assert result.returncode == 0, result.stderr
        return result.stdout

    python = tmp_path / "venv/bin/python"
    installer = "uv" if find_spec("uv") else "pip"
    run(sys.executable, "-m", "build", "--installer", installer, "--outdir", "dist", CHECKOUT)
    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", *tmp_path.glob("dist/*.whl"))
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    assert {entry.name.partition("-")[0] for entry in packages.iterdir()} == {"kgbuild"}
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    assert run(python, "-c", "import kgbuild; print(kgbuild.__file__)").startswith(str(packages))
    # Spares a second compiling. These loops are used only if the wheel's source is that of the checkout.
    for loop in CHECKOUT.glob("kgbuild/**/__pycache__/*.nb[ic]"):
        (copy := packages / loop.relative_to(CHECKOUT)).parent.mkdir(exist_ok=True)
        shutil.copy(loop, copy)

    printed = run(tmp_path / "venv/bin/kgbuild", "demo")
    assert "simulated records" in printed
    assert "RXNORM:135447" in printed
    assert "donepezil" in printed.lower()
    assert advice("Ask more with `kgbuild query search --param name=diabetes`, or see").search(printed)
    assert "PheCode:250.2" in cli("query", "search", "--param", "name=diabetes", env=neo4j_env).stdout
    assert "neighbours" in cli("query", "--list").stdout
