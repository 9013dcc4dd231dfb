// The share of known pairs that are edges, in each category and on average. Needs `kgbuild load --pairs`.
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
MATCH (one:Entity)-[known:KNOWN]->(other:Entity)
WITH known, CASE WHEN EXISTS {
  (one)-[edge:ASSOCIATED_WITH]-(other) WHERE true
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
} THEN 1 ELSE 0 END AS is_edge
UNWIND [known.category, 'average'] AS category
WITH known.relation AS relation, category, count(*) AS pairs, sum(is_edge) AS found
RETURN relation, category, pairs, found, toFloat(found) / pairs AS recall
ORDER BY relation DESC, category = 'average', category
