// The nodes at or below a code or a class, each with its parents, in the order of their codes.
// $codes (classes): such as PheCode:250 or ATC:C07AB
// $min_patients (count, optional): only nodes that at least this many patients have
// $limit (count, optional): the most rows to return; all by default
//
// In Neo4j Browser, first run  :param {codes: ["PheCode:250"], min_patients: null, limit: 50}
CALL () {
  MATCH (top:Entity) WHERE top.code IN $codes RETURN top
  UNION
  MATCH (top:Concept) WHERE top.code IN $codes RETURN top
}
MATCH (member:Entity)-[:IS_A*0..]->(top)
WHERE $min_patients IS NULL OR member.patients >= $min_patients
WITH DISTINCT member
ORDER BY member.code
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN member.code AS code, member.name AS name, member.patients AS patients,
       COUNT { (member)-[:ASSOCIATED_WITH]-() } AS neighbours,
       COLLECT { MATCH (member)-[:IS_A]->(parent) RETURN parent.code ORDER BY parent.code } AS parents
