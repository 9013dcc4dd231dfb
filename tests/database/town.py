"""A two-sided graph with a sparse part for paths and a dense part for plans, and its answers worked out plainly."""

from itertools import combinations

import neo4j
import numpy as np
import pandas as pd

from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import EVIDENCE
from tests.database.graphs import ALZHEIMERS, LONELY, NAMES, random_graph, write_graph

PREFIXES = ("PheCode", "RXNORM", "CCS", "LOINC", "X")
SPARSE = [f"{PREFIXES[i % 5]}:{1000 + i}" for i in range(150)]
DENSE = [f"{PREFIXES[i % 5]}:{2000 + i}" for i in range(100)]
NAMED = {
    "X:twin1": "Glucose",
    "X:twin2": "GLUCOSE",
    "X:comma": "Pain, chest",
    "X:impostor": ALZHEIMERS,
    "Other lab:NOT É": "Hépatite OR non-A \\ 50%",
}
NO_EMBEDDING = "X:comma"


def write_town(folder):
    rng, kinds = np.random.default_rng(0), np.random.default_rng(1)
    names = NAMES | NAMED | {code: f"concept {i}" for i, code in enumerate(SPARSE + DENSE)}
    nodes, every_pair = random_graph(dict(sorted(names.items())), seed=0)
    for node in nodes:
        node["embedding"] = (rng.normal(size=6) * (node["code"] != NO_EMBEDDING)).tolist()
    sparse = set(names) - set(DENSE) - {LONELY}
    dense = set(combinations(sorted(DENSE), 2))
    edges = []
    for edge in every_pair:
        pair = edge["source"], edge["target"]
        if pair in dense or (sparse.issuperset(pair) and rng.random() < (0.3 if ALZHEIMERS in pair else 0.035)):
            z_score = rng.uniform(3, 30) * (-1 if rng.random() < 0.25 else 1)
            kind = {"evidence": EVIDENCE[int(kinds.random() < 0.4)], "direct": bool(kinds.random() < 0.5)}
            edges.append(edge | kind | {"z_score": z_score, "pmi": z_score * edge["std_error"]})
    settings = {"fdr": 0.05, "alternative": "two-sided"}
    return Graph(write_graph(folder, nodes, edges, rank=6, settings=settings, warnings=["Small; beware."]))


def around(graph, code):
    """A code's edges, each with the columns of the node at its other end, in the order of `neighbours`."""
    edges = graph.edges
    ends = [
        edges.assign(code=edges[far])[edges[near] == code] for near, far in (("source", "target"), ("target", "source"))
    ]
    return best_first(pd.concat(ends).merge(graph.nodes.rename(columns={"patients": "code_patients"}), on="code"))


def best_first(edges):
    ahead = (edges["evidence"] == "observed") & (edges["z_score"] > 0)
    return pd.concat(part.sort_values("z_score", ascending=False) for part in (edges[ahead], edges[~ahead]))


def named_edges(graph):
    names = graph.nodes.set_index("code")["name"]
    edges = graph.edges
    return edges.assign(source_name=edges["source"].map(names), target_name=edges["target"].map(names))


def assert_rows(found, expected):
    """Every column that the query returned, exactly and in order."""
    assert len(expected) > 0
    assert found.to_dict("records") == expected[list(found.columns)].to_dict("records")


def open_own_driver(login):
    """As an application makes one."""
    return neo4j.GraphDatabase.driver(login["NEO4J_URI"], auth=(login["NEO4J_USERNAME"], login["NEO4J_PASSWORD"]))
