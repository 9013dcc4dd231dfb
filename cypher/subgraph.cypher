// Every edge between the codes given, positive or negative.
// $codes (codes): a JSON list, or repeat the parameter for each code
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {codes: ["PheCode:290.11", "PheCode:290.1", "RXNORM:135447"]}
MATCH (one:Entity)-[edge:ASSOCIATED_WITH]->(other:Entity)
// The join reads each code's edges once, and not once for every other code.
USING JOIN ON other
WHERE one.code IN $codes AND other.code IN $codes
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
RETURN one.code AS source, other.code AS target, one.name AS source_name, other.name AS target_name,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct
ORDER BY source, target
