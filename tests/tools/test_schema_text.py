import re

from kgbuild.database.query.runner import query
from tests.database.graphs import ALZHEIMERS, clinic, write_graph


def test_the_schema_is_the_users_graph_with_their_additions(neo4j_api, user, tmp_path):
    query("MATCH (n) DETACH DELETE n", write=True)
    try:
        assert user.advises("so has no schema. Run `kgbuild load GRAPH` first", "schema").failed
        user.runs("load", write_graph(tmp_path / "graph", *clinic()))
        query(
            "MATCH (code:Entity {code: $code}) SET code:Reviewed, code.tags = ['a'] "
            "CREATE (:`Ward note` {`seen\non`: date()})-[:`about ``x`` \\u005cu0060` {weight: 1.5}]->(code)",
            {"code": ALZHEIMERS},
            write=True,
        )
        query("MATCH ()-[r:ASSOCIATED_WITH]->() WITH r LIMIT 1 SET r.review = 'rejected'", write=True)
        lines = user.runs("schema").printed.splitlines()
        patterns = [line for line in lines if line.startswith("(:")]
        assert all(query(f"MATCH {pattern} RETURN count(*) AS found")["found"][0] for pattern in patterns)
    finally:
        query("MATCH (n) DETACH DELETE n", write=True)
    entity = "code: STRING, domain: STRING, events: INTEGER, name: STRING, patients: INTEGER, tags: LIST<STRING>"
    assert {f"Entity {{{entity}}}", f"Reviewed {{{entity}}}", "`Ward note` {`seen\\u000aon`: DATE}"} <= set(lines)
    assert "Each Entity also has one of these labels: CCS, Lab, Other, PheCode, RxNorm." in lines
    assert {"(:Entity)-[:ASSOCIATED_WITH]-(:Entity)", "(:Entity)-[:PRECEDES]->(:Entity)"} <= set(patterns)
    assert any(pattern.startswith("(:`Ward note`)-[:`about ``x``") for pattern in patterns)
    assert any("coalesce(r.review, '')" in line for line in lines)
    assert not re.search("kgbuild|Build|KNOWN", "\n".join(lines), re.IGNORECASE)
