// Everything above a code or a class in the hierarchy, nearest first, with the number of nodes at or below each.
// $code (concept): such as PheCode:250.21 or RXNORM:4603
//
// In Neo4j Browser, first run  :param {code: "PheCode:250.21"}
CALL () {
  MATCH (start:Entity {code: $code}) RETURN start
  UNION
  MATCH (start:Concept {code: $code}) RETURN start
}
MATCH up = (start)-[:IS_A*1..]->(above)
WITH above, min(length(up)) AS steps
RETURN steps, above.code AS code, above.name AS name, above:Entity AS is_node,
       COUNT { MATCH (node:Entity)-[:IS_A*0..]->(above) RETURN DISTINCT node } AS size
ORDER BY steps, code
