"""Print a code's strongest neighbours as JSON, with py2neo. It is no longer maintained: prefer the official driver.

export $(kgbuild server env)
python examples/py2neo_graph.py PheCode:290.11
"""

import json
import os
import sys

from py2neo import Graph  # type: ignore[import-untyped]

# A pair has one relationship, so the pattern has no arrow. Two-sided graphs also have negative edges.
NEIGHBOURS = """
MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE edge.z_score > 0
RETURN other.code AS code, other.name AS name, edge.evidence AS evidence, edge.z_score AS z_score
ORDER BY evidence = 'observed' DESC, z_score DESC, code
LIMIT 10
"""


def main(code: str) -> None:
    graph = Graph(os.environ["NEO4J_URI"], auth=(os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"]))
    if graph.nodes.match("Entity", code=code).first() is None:
        sys.exit(f"The graph has no code {code!r}.")
    print(json.dumps(graph.query(NEIGHBOURS, {"code": code}).data(), indent=2))


if __name__ == "__main__":
    main(sys.argv[1])
