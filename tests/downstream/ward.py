"""A small graph around type 2 diabetes, with a leak of each kind, and the invented map that shows one of them."""

from itertools import combinations

import numpy as np

from kgbuild.graph.graph_folder import Graph
from tests.database.graphs import random_graph, write_graph

TARGET, KIDNEY, OBESITY, METFORMIN = "PheCode:250.2", "PheCode:585.3", "PheCode:278.1", "RXNORM:6809"
OPPOSED, UNLINKED, LONELY = "PheCode:650", "CCS:47", "PheCode:008.5"
HIGH, LOW = "LOINC:2345-7:high", "LOINC:2345-7:low"
LEAKS = {
    "PheCode:250": "parent",
    "PheCode:250.1": "sibling",
    "PheCode:250.11": "sibling",
    "PheCode:250.22": "child",
    KIDNEY: "shares ICD10CM:E11.22",
}
CODES = sorted([TARGET, OBESITY, METFORMIN, OPPOSED, UNLINKED, LONELY, HIGH, LOW, *LEAKS])
_MAP = [("E11.9", "250.2"), ("E11.22", "250.22"), ("E11.22", "585.3"), ("E66.9", "278.1"), ("N18.9", "585.3")]


def write_ward(folder, rank=3, **edge_values):
    names = {code: f"name {place}" for place, code in enumerate(CODES)} | {TARGET: "Type 2 diabetes"}
    nodes, edges = random_graph(names, seed=1)
    for node in nodes:
        node["embedding"] = node["embedding"][:rank]
    for edge in edges:
        edge |= edge_values
        edge["z_score"] *= -1 if OPPOSED in (edge["source"], edge["target"]) else 1
    unlinked = set(combinations([UNLINKED, TARGET], 2))
    edges = [edge for edge in edges if (edge["source"], edge["target"]) not in unlinked]
    return Graph(write_graph(folder, nodes, edges, [], rank=rank, settings={}, warnings=[]))


def write_map(path):
    path.write_text("vocabulary_id,code,phecode\n" + "".join(f"ICD10CM,{code},{to}\n" for code, to in _MAP))
    return path


def plain_vector(graph, codes, weights):
    """The docstring's formula, for one patient."""
    total = np.zeros(graph.manifest["rank"])
    for code, embedding in zip(graph.nodes["code"], graph.nodes["embedding"], strict=True):
        total += np.log2(1 + codes.count(code)) * weights.get(code, 0) * embedding / np.linalg.norm(embedding)
    return total / (np.linalg.norm(total) or 1)
