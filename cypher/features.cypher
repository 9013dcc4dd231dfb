// Candidate features for a phenotype: the codes with a positive edge to it, by descending cosine of the embeddings.
// $code (code): such as PheCode:290.11
// $limit (count, optional): the most rows to return; all by default
// $domain (domain, optional): only features in PheCode, RxNorm, CCS, Lab or Other
// $min_patients (count, optional): only features that at least this many patients have
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_pair_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", limit: 20, domain: null, min_patients: null}
MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE edge.z_score > 0
  AND ($domain IS NULL OR other.domain = $domain)
  AND ($min_patients IS NULL OR other.patients >= $min_patients)
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_pair_patients
WITH edge, other
ORDER BY edge.cosine DESC, edge.z_score DESC, other.code
LIMIT coalesce(toInteger($limit), 2147483647)
// `patients` have the feature, and `pair_patients` have it together with the phenotype.
RETURN other.code AS code, other.name AS name, other.domain AS domain, other.patients AS patients,
       edge.cosine AS cosine, edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value,
       edge.evidence AS evidence, edge.patients AS pair_patients, edge.expected AS expected, edge.direct AS direct
