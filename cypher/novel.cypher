// The edges that are not known pairs, strongest first by z-score. Needs `kgbuild load --pairs`.
// $code (code, optional): only the edges of this code
// $limit (count, optional): the most rows to return; 100 by default
//
// In Neo4j Browser, first run  :param {code: null, limit: 20}
MATCH (one:Entity)-[edge:ASSOCIATED_WITH]->(other:Entity)
WHERE ($code IS NULL OR $code IN [one.code, other.code]) AND NOT EXISTS { (one)-[:KNOWN]-(other) }
WITH one, other, edge
ORDER BY edge.z_score DESC, one.code, other.code
LIMIT coalesce($limit, 100)
RETURN one.code AS source, other.code AS target, one.name AS source_name, other.name AS target_name,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value, edge.count AS count
