// The columns come as in stage_edges.cypher.
WITH [id IN $nodes | head(COLLECT { MATCH (node) WHERE elementId(node) = id RETURN node })] AS nodes
UNWIND range(0, size($source) - 1) AS i
WITH i, nodes[$source[i]] AS source, nodes[$target[i]] AS target
CREATE (source)-[:KNOWN {relation: $relation[i], category: $category[i], source: $file}]->(target)
