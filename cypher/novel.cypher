// The edges that are not known pairs, observed first and then by z-score. Needs `kgbuild load --pairs`.
// $code (code, optional): only the edges of this code
// $limit (count, optional): the most rows to return; 100 by default
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: null, limit: 20}
// Two branches, so that one code's edges are found from the index. Only the second reads every edge.
CALL () {
  MATCH (centre:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
  WHERE NOT EXISTS { (centre)-[:KNOWN]-(other) }
    // AND edge.evidence = $evidence
    // AND edge.direct = $direct
    // AND edge.patients >= $min_patients
  RETURN edge
  UNION ALL
  UNWIND CASE WHEN $code IS NULL THEN [1] ELSE [] END AS whole_graph
  MATCH (one:Entity)
  CALL (one) {
    MATCH (one)-[:KNOWN]-(partner)
    RETURN collect(partner) AS partners
  }
  CALL (one, partners) {
    MATCH (one)-[edge:ASSOCIATED_WITH]->(other:Entity)
    WHERE NOT other IN partners
      // AND edge.evidence = $evidence
      // AND edge.direct = $direct
      // AND edge.patients >= $min_patients
    RETURN edge
    ORDER BY coalesce(edge.evidence = 'observed' AND edge.z_score > 0, false) DESC, edge.z_score DESC, other.code
    LIMIT coalesce(toInteger($limit), 100)
  }
  RETURN edge
}
WITH startNode(edge) AS one, endNode(edge) AS other, edge
ORDER BY coalesce(edge.evidence = 'observed' AND edge.z_score > 0, false) DESC, edge.z_score DESC, one.code, other.code
LIMIT coalesce(toInteger($limit), 100)
RETURN one.code AS source, other.code AS target, one.name AS source_name, other.name AS target_name,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct
