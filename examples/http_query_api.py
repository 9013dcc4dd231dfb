"""Print a code's strongest neighbours as JSON, over Neo4j's HTTP Query API, as a program in any language can.

export $(kgbuild server env)
python examples/http_query_api.py http://127.0.0.1:PORT PheCode:290.11

The host and port are those of the Browser address that `kgbuild server start` prints.
"""

import json
import os
import sys

import requests

# A pair has one relationship, so the pattern has no arrow. Two-sided graphs also have negative edges.
NEIGHBOURS = (
    "MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity) "
    "WHERE edge.z_score > 0 "
    "RETURN other.code AS code, other.name AS name, edge.evidence AS evidence, edge.z_score AS z_score "
    "ORDER BY evidence = 'observed' DESC, z_score DESC, code LIMIT 10"
)


def main(address: str, code: str) -> None:
    response = requests.post(
        f"{address}/db/neo4j/query/v2",
        auth=(os.environ["NEO4J_USERNAME"], os.environ["NEO4J_PASSWORD"]),
        json={"statement": NEIGHBOURS, "parameters": {"code": code}, "accessMode": "READ"},
        timeout=60,
    )
    answer = response.json()
    # A query that fails after its first rows still has a status of success.
    if errors := answer.get("errors"):
        sys.exit(errors[0]["message"])
    rows = [dict(zip(answer["data"]["fields"], values, strict=True)) for values in answer["data"]["values"]]
    print(json.dumps(rows, indent=2))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
