// The drugs, labs and procedures most strongly associated with a disease, observed first. Positive edges only.
// $code (code): such as PheCode:290.11
// $limit (count, optional): the most rows of each kind; 10 by default
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", limit: 10}
MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WITH edge, other,
     CASE WHEN other:RxNorm THEN 'drug' WHEN other:Lab THEN 'lab' WHEN other:CCS THEN 'procedure' END AS kind
WHERE kind IS NOT NULL AND edge.z_score > 0
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
WITH kind, edge, other
ORDER BY coalesce(edge.evidence = 'observed', false) DESC, edge.z_score DESC, other.code
WITH kind, collect({edge: edge, other: other})[..coalesce(toInteger($limit), 10)] AS strongest
UNWIND strongest AS found
WITH kind, found.edge AS edge, found.other AS other
RETURN kind, other.code AS code, other.name AS name,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct
ORDER BY kind, coalesce(evidence = 'observed', false) DESC, z_score DESC, code
