"""Which Cypher gets the warning about an arrow on ASSOCIATED_WITH."""

import pytest

from kgbuild.database.query.arrows import has_misleading_arrow

TO = "-[r:ASSOCIATED_WITH]->"


@pytest.mark.parametrize(
    "cypher",
    [
        f"MATCH (:Entity {{code: $code}}){TO}(b) RETURN b",
        "match (a:RxNorm) <- [ :`ASSOCIATED_WITH` ] - (b:PheCode) return a",
        f"MATCH (a){TO}(b) WHERE a.name = 'Sepsis' RETURN b",
        f"MATCH (a){TO}(b) WHERE a.code = 'x' AND b.code = 'y' RETURN r",
        f"MATCH (a:Entity {{code: 'x'}}) MATCH (a){TO}(b) RETURN b",
        f"MATCH (a WHERE toLower(a.name) CONTAINS 'x'){TO}(b) RETURN b",
        f"MATCH (a){TO}(b) RETURN a.code, count(*)",
        f"MATCH (n:Entity) RETURN n.code, COUNT {{ (n){TO}() }}",
        f"MATCH (:Concept {{code: 'x'}})-[:MAPS_TO]->(){TO}(b) RETURN b",
        f"MATCH (a){TO}(b)-[:IS_A]->(c) RETURN a, c",
        "MATCH p = (a)-[:ASSOCIATED_WITH*1..2]->(b) RETURN p",
    ],
)
def test_an_arrow_that_loses_rows(cypher):
    assert has_misleading_arrow(cypher)


@pytest.mark.parametrize(
    "cypher",
    [
        f"MATCH (){TO}() RETURN count(r)",
        f"MATCH (a:Entity){TO}(b) WHERE r.q_value < 0.01 RETURN a.code, b.code ORDER BY a.code",
        f"MATCH (a:PheCode){TO}(b:PheCode) RETURN a.domain, b.domain, count(*)",
        f"MATCH (a){TO}(b) WHERE a.code IN $codes AND b.code IN $codes AND a.domain <> b.domain RETURN r",
        f"MATCH (a){TO}(b) WHERE (a.code = 'x' OR b.code = 'x') RETURN r",
        f"MATCH (a){TO}(b) WHERE NOT (a)-[:KNOWN]-(b) RETURN a, b",
        "MATCH (a {code: 'x'})-[:ASSOCIATED_WITH]-(b)-[:PRECEDES]->(c) RETURN c",
        f"RETURN '(a:X){TO}(b)' // (a:X){TO}(b)",
        f"MATCH (a:X), (b:Y) CREATE (a){TO}(b)",
    ],
)
def test_an_arrow_that_is_right_or_none(cypher):
    assert not has_misleading_arrow(cypher)
