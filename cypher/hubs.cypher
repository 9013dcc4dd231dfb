// The codes with the most edges, and how many of those are positive and negative.
// $limit (count, optional): the most rows to return; 20 by default
// $domain (domain, optional): only codes in PheCode, RxNorm, CCS, Lab or Other
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {limit: 20, domain: null}
MATCH (node:Entity)
WHERE $domain IS NULL OR node.domain = $domain
// Neo4j keeps each node's degree, so without filters only the edges of the codes returned are read.
WITH node, CASE WHEN true
  // AND $evidence IS NULL
  // AND $direct IS NULL
  // AND $min_patients IS NULL
THEN COUNT { (node)-[:ASSOCIATED_WITH]-() } ELSE COUNT {
  (node)-[edge:ASSOCIATED_WITH]-() WHERE true
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
} END AS neighbours
ORDER BY neighbours DESC, node.code
LIMIT coalesce(toInteger($limit), 20)
WITH node, neighbours, COUNT {
  (node)-[edge:ASSOCIATED_WITH]-() WHERE edge.z_score < 0
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
} AS negative
RETURN node.code AS code, node.name AS name, node.domain AS domain, node.patients AS patients,
       neighbours, neighbours - negative AS positive, negative
ORDER BY neighbours DESC, code
