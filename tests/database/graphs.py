"""Small graph folders, written straight to disk."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.codes import domain_of
from kgbuild.graph.graph_format import (
    EDGE_SCHEMA,
    EDGES,
    EVIDENCE,
    GRAPH_FOLDER,
    NODE_SCHEMA,
    NODES,
    PRECEDES,
    PRECEDES_SCHEMA,
)

OLD_GRAPH = Path(__file__).parents[1] / "stored/format2/graph"  # As the first release wrote it.
ALZHEIMERS = "PheCode:290.11"
LONELY = "PheCode:008.5"
AWKWARD_NAME = "=1+1; \"a/b (\" 'x' <script>[bold]µg[/bold]\r\n\x1b[31mend"
NAMES = {
    "250.20": "true",
    "CCS:47": AWKWARD_NAME,
    "LOINC:2132-9": "NA",
    LONELY: "Bacterial enteritis",
    "PheCode:290.1": "Dementias",
    ALZHEIMERS: "Alzheimer's disease",
    "RXNORM:135447": "donepezil",
}
EDGES_IN_ORDER = (
    "MATCH (a:Entity)-[r:ASSOCIATED_WITH]->(b:Entity) "
    "RETURN r {.*, source: a.code, target: b.code} AS edge ORDER BY a.code, b.code"
)
PRECEDES_IN_ORDER = EDGES_IN_ORDER.replace("ASSOCIATED_WITH", "PRECEDES")


def clinic(seed=0):
    """Nodes and edges: every pair of NAMES, but for one code with no edge."""
    return random_graph(NAMES, seed)


def numbered(size, seed=0):
    return random_graph({f"Lab:{number:04}": f"lab {number}" for number in range(size)}, seed)


def random_graph(names, seed):
    rng = np.random.default_rng(seed)
    nodes = [
        dict(
            zip(
                NODE_SCHEMA.names,
                (code, domain_of(code), name, 10 + i, 2**40 + i, rng.normal(size=3).tolist()),
                strict=True,
            )
        )
        for i, (code, name) in enumerate(names.items())
    ]

    def edge(place, pair):
        tested = (*pair, *rng.random(8).tolist(), int(rng.integers(1000)))
        kind = (EVIDENCE[place % 2], place, place / 3, 1 / (place - 2.5), place % 3 == 0, 1 / (place + 1), 0.1**place)
        return dict(zip(EDGE_SCHEMA.names, (*tested, *kind), strict=True))

    return nodes, [edge(place % 50, pair) for place, pair in enumerate(combinations(sorted(set(names) - {LONELY}), 2))]


def precedes_of(edges):
    """Every third edge has an order, and every other of those runs against the stored edge."""
    rows = []
    for place, edge in enumerate(edges[::3]):
        source, target = sorted((edge["source"], edge["target"]), reverse=place % 2 == 1)
        numbers = {"patients": 10 + place * 7 % 23, "share": 0.6 + 0.3 / (1 + place), "median_days": place + 0.5}
        rows.append({"source": source, "target": target, **numbers, "q_value": edge["q_value"]})
    return sorted(rows, key=lambda row: (row["source"], row["target"]))


def write_graph(folder, nodes, edges, precedes=None, /, **manifest):
    precedes = precedes_of(edges) if precedes is None else precedes
    folder.mkdir(exist_ok=True)
    pq.write_table(pa.Table.from_pylist(nodes, NODE_SCHEMA), folder / NODES)
    pq.write_table(pa.Table.from_pylist(edges, EDGE_SCHEMA), folder / EDGES)
    pq.write_table(pa.Table.from_pylist(precedes, PRECEDES_SCHEMA), folder / PRECEDES)
    counts = {
        "nodes": len(nodes),
        "edges": len(edges),
        "evidence": {kind: sum(edge["evidence"] == kind for edge in edges) for kind in EVIDENCE},
        "direct_edges": sum(bool(edge["direct"]) for edge in edges),
        "precedes": len(precedes),
    }
    GRAPH_FOLDER.write_manifest(folder, counts | manifest)
    return folder
