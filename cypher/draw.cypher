// A code's strongest positive edges, observed first, as nodes and relationships, which Neo4j Browser draws.
// $code (code): such as PheCode:290.11
// $limit (count, optional): the most neighbours to return; 20 by default
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", limit: 20}
MATCH (centre:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE edge.z_score > 0
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
RETURN centre, edge, other
ORDER BY coalesce(edge.evidence = 'observed', false) DESC, edge.z_score DESC, other.code
LIMIT coalesce(toInteger($limit), 20)
