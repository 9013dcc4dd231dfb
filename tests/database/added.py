"""One of each kind of thing that a user adds to the graph of `clinic`."""

from kgbuild.database.query.runner import query
from tests.database.graphs import ALZHEIMERS, AWKWARD_NAME

BOTH = f"MATCH (a:Entity {{code: '{ALZHEIMERS}'}}), (b:Entity {{code: 'CCS:47'}}) "
ODD = "`my ``odd`` $name; x`"
_ADD = (
    BOTH + f"SET a:Mine:{ODD}, a.my_note = $text, a.my_when = datetime('2020-01-02T03:04:05.000000006[Asia/Tokyo]'), "
    f"a.my_list = [1.5, 0.0 / 0.0], a.my_place = point({{x: 1, y: 2}}), a.{ODD} = 1, b:Lab, b.my_none = [] "
    f"CREATE (a)-[:MY_TREATS {{my_dose: 2}}]->(b), (a)-[:MY_TREATS {{my_dose: 2}}]->(b), "
    f"(a)-[:{ODD} {{my_x: 1}}]->(a), "
    "(:Mine {code: 'paper'})-[:MY_CITES {my_page: 7}]->(a), (a)-[:ASSOCIATED_WITH {my_own: 1, count: 1}]->(b), "
    "(a)-[:IS_A {my_own: 2}]->(:Concept:Mine {code: 'My:class', vocabulary: 'My', name: 'mine'}), "
    "(:Entity:Mine {code: 'My:code', domain: 'Other'})-[:PRECEDES {my_own: 3, share: 0.9}]->(b)",
    "MATCH (:Entity {code: 'CCS:47'})-[r:ASSOCIATED_WITH|PRECEDES WHERE r.my_own IS NULL]-() SET r.my_note = $text",
    "MATCH (:Entity)-[r:IS_A]->(c:Concept {code: 'PheCode:290'}) SET r.my_note = $text, c:Mine, c.my_note = $text",
    "MATCH (b:Build) SET b.my_note = $text",
)
_REMOVE = (
    "MATCH (n:Mine) WHERE n.code IN ['paper', 'My:class', 'My:code'] DETACH DELETE n",
    "MATCH ()-[r]->() WHERE any(key IN keys(r) WHERE key STARTS WITH 'my_' AND key <> 'my_note') DELETE r",
    "MATCH ()-[r]->() REMOVE r.my_note",
)
_MINE = "[key IN keys(x) WHERE key STARTS WITH 'my' | [key, valueType(x[key]), x[key]]]"
_FOUND = (
    f"MATCH (x:!_KgbuildRetired) WITH x, {_MINE} AS mine WHERE size(mine) > 0 OR x:Mine "
    "RETURN [[x.code], labels(x), mine] AS row",
    f"MATCH (a:!_KgbuildRetired)-[x]->(b) WITH a, x, b, {_MINE} AS mine WHERE size(mine) > 0 "
    "RETURN [[[a.code, type(x), b.code]], labels(a), labels(b), mine] AS row",
)


def add_everything():
    for statement in _ADD:
        query(statement, {"text": AWKWARD_NAME} if "$text" in statement else {}, write=True)


def remove_everything():
    """But for the notes on nodes."""
    for statement in _REMOVE:
        query(statement, write=True)


def additions():
    """Each with the labels and codes of its place, which are the same after a load that keeps it there."""
    return [sorted(repr([sorted(part) for part in row]) for row in query(cypher)["row"]) for cypher in _FOUND]


def strengths():
    cypher = "MATCH (a:Entity)-[r:ASSOCIATED_WITH WHERE r.pmi IS NOT NULL]->(b) RETURN r.pmi ORDER BY a.code, b.code"
    return query(cypher)["r.pmi"].tolist()
