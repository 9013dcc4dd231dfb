"""Print a code's strongest neighbours as JSON, with Neo4j's own driver.

export $(kgbuild server env)
python examples/official_driver.py PheCode:290.11
"""

import json
import os
import sys

from neo4j import GraphDatabase, RoutingControl

# A pair has one relationship, so the pattern has no arrow. Two-sided graphs also have negative edges.
NEIGHBOURS = """
MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE edge.z_score > 0
RETURN other.code AS code, other.name AS name, edge.evidence AS evidence, edge.z_score AS z_score
ORDER BY evidence = 'observed' DESC, z_score DESC, code
LIMIT 10
"""


def main(code: str) -> None:
    login = (os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"])
    with GraphDatabase.driver(os.environ["NEO4J_URI"], auth=login, telemetry_disabled=True) as driver:
        result = driver.execute_query(NEIGHBOURS, {"code": code}, routing_=RoutingControl.READ)
    print(json.dumps([record.data() for record in result.records], indent=2))


if __name__ == "__main__":
    main(sys.argv[1])
