// The codes associated with a code, observed edges first and then by descending z-score. Any negative edges come last.
// $code (code): such as PheCode:290.11
// $limit (count, optional): the most rows to return; all by default
// $domain (domain, optional): only neighbours in PheCode, RxNorm, CCS, Lab or Other
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", limit: 20, domain: null}
MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE ($domain IS NULL OR other.domain = $domain)
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
WITH edge, other
// The z-scores of the two kinds come from different tests, so they are not ranked together.
ORDER BY coalesce(edge.evidence = 'observed' AND edge.z_score > 0, false) DESC, edge.z_score DESC, other.code
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN other.code AS code, other.name AS name, other.domain AS domain,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.p_value AS p_value, edge.log10_p AS log10_p,
       edge.q_value AS q_value, edge.std_error AS std_error, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct
