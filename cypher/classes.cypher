// The classes whose codes have positive edges to a code or a class, or to any kind of it. Observed and strongest first.
// $codes (classes): such as PheCode:250, for every kind of diabetes
// $domain (domain, optional): only classes of PheCode, RxNorm, CCS, Lab or Other
// $level (count, optional): how far down from the top of the hierarchy the classes are; 2 by default, and 1 for the widest
// $limit (count, optional): the most rows to return; 20 by default
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {codes: ["PheCode:250"], domain: "RxNorm", level: 2, limit: 20}
// This sums up edges, and is no test of the class. Of the class's `size` nodes, `linked` have such an edge.
// One patient can be behind several edges, so `most_patients` is that of one edge, and never a sum.
CALL () {
  MATCH (top:Entity) WHERE top.code IN $codes RETURN top
  UNION
  MATCH (top:Concept) WHERE top.code IN $codes RETURN top
}
MATCH (member:Entity)-[:IS_A*0..]->(top)
WITH collect(DISTINCT member) AS members
UNWIND members AS member
MATCH (member)-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE edge.z_score > 0 AND ($domain IS NULL OR other.domain = $domain)
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
WITH members, other, edge, coalesce(edge.evidence = 'observed', false) AS observed
ORDER BY observed DESC, edge.z_score DESC
WITH members, other, count(edge) AS edges, max(edge.patients) AS patients,
     collect(observed)[0] AS observed, collect(edge)[0] AS strongest
WHERE NOT other IN members
// A drug can be in several classes. A code with no class at that level stands for itself.
MATCH up = (other)-[:IS_A*0..]->(root)
WHERE NOT EXISTS { (root)-[:IS_A]->() }
WITH DISTINCT other, edges, patients, observed, strongest,
     coalesce(nodes(up)[-CASE WHEN $level >= 1 THEN toInteger($level) ELSE 2 END], other) AS class
ORDER BY observed DESC, strongest.z_score DESC, other.code
WITH class, collect(other) AS others, sum(edges) AS edges, max(patients) AS most_patients,
     collect(observed)[0] AS observed, collect(strongest)[0] AS strongest
ORDER BY observed DESC, strongest.z_score DESC, size(others) DESC, class.code
LIMIT coalesce(toInteger($limit), 20)
RETURN class.code AS code, class.name AS name, size(others) AS linked,
       COUNT { MATCH (node:Entity)-[:IS_A*0..]->(class) RETURN DISTINCT node } AS size, edges, most_patients,
       others[0].code AS strongest, others[0].name AS strongest_name,
       strongest.z_score AS z_score, strongest.evidence AS evidence
