// A place for what the user added to a relationship that has left the graph.
UNWIND $edges AS edge
WITH edge, [id IN [edge.source, edge.target] | head(COLLECT { MATCH (node) WHERE elementId(node) = id RETURN node })] AS ends
WITH edge, ends[0] AS source, ends[1] AS target
CREATE (source)-[former:$(edge.type) {relation: edge.kind[0], category: edge.kind[1]}]->(target)
RETURN elementId(former) AS id, edge.type AS type, edge.source AS source, edge.target AS target, edge.kind AS kind
