"""How fast `kgbuild load` is, against what a user would write and against Neo4j's bare import.

python -m benchmarks.loading online
python -m benchmarks.loading offline [--keep FOLDER]

Each contestant gets a new server of its own, and only one runs at a time.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.special import log_ndtr

from benchmarks.measuring import run_measured
from kgbuild.codes import domain_of
from kgbuild.database.connection import connect, managed_target
from kgbuild.database.load import indexes
from kgbuild.database.load.import_csv import write_import_csv
from kgbuild.database.load.import_parquet import write_import_parquet
from kgbuild.database.load.offline import BATCH
from kgbuild.database.load.properties import node_batches
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.graph.graph_folder import Graph, edge_batches, precedes_batches
from kgbuild.graph.graph_format import (
    EDGE_PROPERTIES,
    EDGE_SCHEMA,
    EDGES,
    EVIDENCE,
    GRAPH_FOLDER,
    NODE_SCHEMA,
    NODES,
    PRECEDES,
    PRECEDES_SCHEMA,
)

CODES = 9_586
_IMPORT_FORMS = {"CSV": write_import_csv, "Parquet": write_import_parquet}
_PREFIXES = ("PheCode", "RXNORM", "CCS", "LOINC")
_WORDS = ("acute", "chronic", "renal", "cardiac", "hepatic", "serum", "oral", "failure", "disease", "panel", "repair")

_MERGE_NODES = "UNWIND $rows AS row MERGE (node:Entity {code: row.code}) SET node += row, node._kgbuild = true"
_MERGE_EDGES = (
    "UNWIND $rows AS row MATCH (source:Entity {code: row.source}) MATCH (target:Entity {code: row.target}) "
    "MERGE (source)-[edge:ASSOCIATED_WITH]->(target) SET "
    + ", ".join(f"edge.{key} = row.{key}" for key in EDGE_PROPERTIES)
)
# The command, which also notes its own peak. The peak that run_measured gives includes the Java programs it waits for.
_KGBUILD = """
import atexit, pathlib, resource, sys
note = pathlib.Path(sys.argv.pop(1))
unit = 1 if sys.platform == "darwin" else 1024
atexit.register(lambda: note.write_text(str(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)))
from kgbuild.cli.main import main
main()
"""


def simulate_graph(
    folder: Path, edges: int, *, nodes: int = CODES, rank: int = 100, seed: int = 0, ordered: float = 0
) -> Path:
    """Write a graph folder with exactly `edges` random edges, sorted as real ones are. It cannot score other pairs.

    The share `ordered` of the edges also have a PRECEDES.
    """
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    codes = sorted(f"{_PREFIXES[number % len(_PREFIXES)]}:{1000 + number}" for number in range(nodes))
    patients = rng.integers(10, 100_000, nodes)
    columns = [
        codes,
        [domain_of(code) for code in codes],
        [f"{' '.join(rng.choice(_WORDS, 3, replace=False))} {number}" for number in range(nodes)],
        patients,
        3 * patients,
        list(rng.normal(size=(nodes, rank))),
    ]
    pq.write_table(pa.table(columns, schema=NODE_SCHEMA), folder / NODES)

    later = np.arange(nodes)[::-1]  # How many codes can be the target of each source.
    degrees = rng.multivariate_hypergeometric(later, edges)
    names = pa.array(codes)
    precedes = [PRECEDES_SCHEMA.empty_table()]
    with pq.ParquetWriter(folder / EDGES, EDGE_SCHEMA) as writer:
        for sources in np.array_split(np.arange(nodes), min(nodes, 1 + edges // 200_000)):
            targets = [one + 1 + np.sort(rng.choice(later[one], degrees[one], replace=False)) for one in sources]
            ends = [names.take(np.repeat(sources, degrees[sources])), names.take(np.concatenate(targets))]
            table = pa.table([*ends, *_evidence(len(ends[0]), rng)], schema=EDGE_SCHEMA)
            writer.write_table(table)
            rows = table.filter(rng.random(len(table)) < ordered)
            columns = ["source", "target", "patients", "source_first", "expected", "order_q_value"]
            precedes.append(rows.select(columns).rename_columns(PRECEDES_SCHEMA.names))
    pq.write_table(order := pa.concat_tables(precedes), folder / PRECEDES)
    counts = {"nodes": nodes, "edges": edges, "precedes": len(order)}
    GRAPH_FOLDER.write_manifest(folder, counts | {"rank": rank, "warnings": []})
    return folder


def _evidence(size: int, rng: np.random.Generator) -> list[np.ndarray | pa.Array]:
    z_score, std_error = 3 + rng.exponential(3, size), rng.uniform(0.05, 0.3, size)
    pmi, log_p = z_score * std_error, log_ndtr(-z_score)
    p_value = np.exp(log_p)
    empirical, cosine, count = pmi + rng.normal(0, std_error), rng.random(size), rng.integers(1, 10_000, size)
    tested = [pmi, empirical, std_error, z_score, p_value, log_p / np.log(10), 30 * p_value, cosine, count]
    evidence, partial = pa.array(EVIDENCE).take(rng.integers(2, size=size)), rng.normal(0.01, 0.02, size)
    return [*tested, evidence, 1 + count // 3, count / np.exp(pmi), partial, partial > 0.03, *rng.random((2, size))]


@contextmanager
def _home(folder: Path, *, keep: bool = False) -> Iterator[ManagedServer]:
    os.environ["KGBUILD_HOME"] = str(folder)
    server = ManagedServer()
    try:
        yield server
    finally:
        server.stop()
        if not keep:
            shutil.rmtree(folder)


def _baseline(graph: Graph, home: Path, limit: float) -> float:
    """The seconds that UNWIND and MERGE take, with the same nodes and indexes.

    After `limit` seconds of edges, the rest are reckoned at the rate of the later half so far, which leaves out the
    warm-up. That flatters the baseline, as MERGE slows down when nodes gain edges.
    """
    edges = graph.manifest["edges"]
    with _home(home) as server, connect(managed_target(server.start()), write=True) as session:
        start = time.perf_counter()
        indexes.create_constraints(session)
        for nodes in node_batches(graph, 10_000):
            session.run(_MERGE_NODES, rows=nodes).consume()
        indexes.await_indexes(session, indexes.create_indexes(session))
        marks = [(0, time.perf_counter())]
        for batch in edge_batches(graph, 10_000):
            session.run(_MERGE_EDGES, rows=batch.to_pylist()).consume()
            marks.append((marks[-1][0] + len(batch), time.perf_counter()))
            if marks[-1][1] - marks[0][1] > limit:
                break
    (earlier, then), (written, now) = marks[(len(marks) - 1) // 2], marks[-1]
    seconds = now - start + (edges - written) * (now - then) / (written - earlier)
    reckoned = f" (reckoned from the first {written:,} edges)" if written < edges else ""
    print(f"UNWIND and MERGE: {seconds:.1f} s, {edges / seconds:,.0f} edges/s{reckoned}", flush=True)
    return seconds


def _load(graph: Graph, scratch: Path, *options: str) -> float:
    note = scratch / "peak"
    measured = run_measured([sys.executable, "-c", _KGBUILD, note, "load", graph.path, *options])
    print(
        f"kgbuild load: {measured.seconds:.1f} s, {graph.manifest['edges'] / measured.seconds:,.0f} edges/s, "
        f"own peak {int(note.read_text()) / 1e9:.2f} GB, largest process {measured.peak_bytes / 1e9:.2f} GB",
        flush=True,
    )
    return measured.seconds


def _bare_import(graph: Graph, home: Path, form: str) -> float:
    """The seconds of kgbuild's own import command on ready-made files, and of one start on the result."""
    with _home(home) as server:
        server.prepare()
        options = _IMPORT_FORMS[form](graph, edge_batches(graph, BATCH), precedes_batches(graph, BATCH), server.folder)
        start = time.perf_counter()
        server.run_import(options)
        imported = time.perf_counter()
        server.start()
        started = time.perf_counter()
    print(f"Bare import of {form}: {imported - start:.1f} s, and one start: {started - imported:.1f} s", flush=True)
    return started - start


def online(graph: Graph, scratch: Path, keep: Path | None) -> None:
    baseline = _baseline(graph, scratch / "baseline", limit=150)
    with _home(keep or scratch / "home", keep=bool(keep)) as server:
        running = server.start()
        os.environ["NEO4J_PASSWORD"] = running.password
        seconds = _load(graph, scratch, "--uri", running.uri)
    print(f"Times the baseline's rate: {baseline / seconds:.2f}")


def offline(graph: Graph, scratch: Path, keep: Path | None) -> None:
    baseline = _baseline(graph, scratch / "baseline", limit=40)
    bare = {form: _bare_import(graph, scratch / "bare", form) for form in _IMPORT_FORMS}
    with _home(keep or scratch / "home", keep=bool(keep)) as server:
        server.prepare()  # As for the bare import, the download and the password are not timed.
        seconds = _load(graph, scratch, "--via", "offline")
    print(f"Times the baseline's rate: {baseline / seconds:.2f}")
    for form, least in bare.items():
        print(f"Times the bare import of {form} and one start: {seconds / least:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("way", choices=["online", "offline"])
    parser.add_argument("--edges", type=int, help="1,000,000 online and 10,000,000 offline by default")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder to leave as a loaded KGBUILD_HOME")
    parser.add_argument("--ordered", type=float, default=0, help="the share of edges that also have a PRECEDES")
    given = parser.parse_args()
    if given.keep and given.keep.exists():
        parser.error(f"{given.keep} exists. Give --keep a new folder.")
    for name in [name for name in os.environ if name.startswith("NEO4J_")]:
        del os.environ[name]  # Never the developer's own server.
    run, usual = (online, 1_000_000) if given.way == "online" else (offline, 10_000_000)
    edges = given.edges or usual
    print(f"{CODES:,} nodes and {edges:,} edges", flush=True)
    with tempfile.TemporaryDirectory() as name:
        run(Graph(simulate_graph(Path(name) / "graph", edges, ordered=given.ordered)), Path(name), given.keep)


if __name__ == "__main__":
    main()
