"""How long each query of the library takes, through the client, on the graph that is in Neo4j now.

python -m benchmarks.queries [--repeats 9] [--skip summary]

The server is NEO4J_URI, or else the managed one of KGBUILD_HOME. Nothing is written.
"""

import argparse
import time
from collections.abc import Collection, Iterator
from statistics import median
from typing import Any

from kgbuild.database.connection import connect, find_target
from kgbuild.database.query.client import Client
from kgbuild.database.query.query_library import query_library
from kgbuild.errors import KgbuildError

LIMIT = 20
SUBGRAPH_CODES = 20

_BUSIEST = """
MATCH (node:Entity) WHERE COUNT { (node)-[:ASSOCIATED_WITH]-() } > 0
RETURN node.code AS code, node.name AS name, node.embedding IS NOT NULL AS embedded
ORDER BY COUNT { (node)-[:ASSOCIATED_WITH]-() } DESC, code
"""
_WHOLE_GRAPH = {"summary", "recall", "missed", "novel"}

Parameters = dict[str, Any]


def _cases(client: Client, repeats: int) -> Iterator[tuple[str, str, list[Parameters]]]:
    """A label, a query and each repeat's parameters. Each repeat asks about another of the busiest codes."""
    nodes = client.query(_BUSIEST)
    codes, names = nodes["code"].tolist(), nodes["name"].tolist()
    has_known = not client.query("MATCH (build:Build) WHERE build.known_pairs > 0 RETURN 1").empty
    has_concepts = not client.query("MATCH (:Concept)-[:MAPS_TO]->() RETURN 1 LIMIT 1").empty
    draws = []
    for place in range(min(repeats + 1, len(codes))):
        # A pair that is no edge, if there is one, so that `path` has to search.
        joined = {codes[place], *client.neighbours(codes[place])["code"]}
        other = next((code for code in codes if code not in joined), codes[place - 1])
        some = codes[place : place + SUBGRAPH_CODES]
        draws.append({"code": codes[place], "other": other, "codes": some, "name": names[place], "limit": LIMIT})

    yield "RETURN 1 by the client", "RETURN 1", [{} for _ in draws]
    for name, named in query_library().items():
        if (":KNOWN" in named.cypher and not has_known) or (
            ".embedding" in named.cypher and not nodes["embedded"].all()
        ):
            continue
        if "build.checks_" in named.cypher:
            continue
        if ":IS_A" in named.cypher and (not has_concepts or name == "from_source"):
            continue
        keys = [each.name for each in named.parameters if each.name in draws[0]]
        if name in _WHOLE_GRAPH:
            yield f"{name} of the whole graph", name, [{}, {}]
        if name not in _WHOLE_GRAPH or "code" in keys:
            yield name, name, [{key: draw[key] for key in keys} for draw in draws]
    unique = nodes["name"][~nodes["name"].str.lower().duplicated(keep=False)].head(repeats + 1)
    if len(unique) > 1:
        yield "neighbours by name", "neighbours", [{"code": name, "limit": LIMIT} for name in unique]


def time_library(client: Client, repeats: int, skip: Collection[str] = ()) -> Iterator[dict[str, Any]]:
    """The first call, which includes planning, is kept apart from the rest."""
    for label, query, draws in _cases(client, repeats):
        if query in skip:
            continue
        seconds, rows = [], 0
        for parameters in draws:
            start = time.perf_counter()
            rows = len(client.query(query, parameters))
            seconds.append(time.perf_counter() - start)
        yield {"query": label, "rows": rows, "first": seconds[0], "rest": seconds[1:]}


def _time_round_trip(repeats: int) -> dict[str, Any]:
    seconds = []
    with connect(find_target(None), write=False) as session:
        for _ in range(repeats + 1):
            start = time.perf_counter()
            session.run("RETURN 1").consume()
            seconds.append(time.perf_counter() - start)
    return {"query": "RETURN 1 by the bare driver", "rows": 1, "first": seconds[0], "rest": seconds[1:]}


def _print(row: dict[str, Any]) -> None:
    times = " | ".join(f"{1000 * seconds:,.1f}" for seconds in (row["first"], median(row["rest"]), max(row["rest"])))
    print(f"| {row['query']} | {row['rows']:,} | {times} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--skip", nargs="*", default=[], metavar="QUERY")
    options = parser.parse_args()
    try:
        with Client(timeout=0) as client:
            build = dict(client.provenance().to_numpy().tolist())
            print(f"{build['nodes']:,} codes and {build['edges']:,} edges; top {LIMIT}; times in milliseconds.\n")
            print("| Query | Rows | First call | Median of the rest | Slowest of the rest |\n|---|--:|--:|--:|--:|")
            _print(_time_round_trip(options.repeats))
            for row in time_library(client, options.repeats, options.skip):
                _print(row)
    except KgbuildError as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
