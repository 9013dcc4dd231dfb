// A relationship cannot change its ends, so it is made anew. The old one goes first, as the user may have constraints.
UNWIND $moves AS move
MATCH ()-[old]->() WHERE elementId(old) = move.old
WITH move, old, properties(old) AS values
DELETE old
WITH move, values, [id IN [move.source, move.target] | head(COLLECT { MATCH (node) WHERE elementId(node) = id RETURN node })] AS ends
WITH move, values, ends[0] AS source, ends[1] AS target
CREATE (source)-[new:$(move.type)]->(target)
SET new = values
