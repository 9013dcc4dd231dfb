// A place for what the user added to a code that has left the graph.
UNWIND $nodes AS node
CREATE (former:FormerCode {code: node.code, name: node.name})
RETURN node.code AS code, elementId(former) AS id, 'FormerCode' AS label
