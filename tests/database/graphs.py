"""Small graph folders, written straight to disk."""

from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.codes import domain_of
from kgbuild.graph.graph_format import EDGE_SCHEMA, EDGES, EVIDENCE, GRAPH_FOLDER, NODE_SCHEMA, NODES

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


def write_graph(folder, nodes, edges, /, **manifest):
    folder.mkdir(exist_ok=True)
    pq.write_table(pa.Table.from_pylist(nodes, NODE_SCHEMA), folder / NODES)
    pq.write_table(pa.Table.from_pylist(edges, EDGE_SCHEMA), folder / EDGES)
    GRAPH_FOLDER.write_manifest(folder, {"nodes": len(nodes), "edges": len(edges), **manifest})
    return folder
