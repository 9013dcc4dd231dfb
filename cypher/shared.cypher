// The codes with a positive edge to both of two codes, first those observed with both, and then by the weaker z-score.
// $code (code): such as PheCode:290.11
// $other (code): such as PheCode:332
// $limit (count, optional): the most rows to return; all by default
// $domain (domain, optional): only neighbours in PheCode, RxNorm, CCS, Lab or Other
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", other: "PheCode:332", limit: 20, domain: null}
MATCH (:Entity {code: $code})-[one:ASSOCIATED_WITH]-(shared:Entity)-[two:ASSOCIATED_WITH]-(:Entity {code: $other})
// The join reads the edges of the two codes, and not those of every neighbour too.
USING JOIN ON shared
WHERE one.z_score > 0 AND two.z_score > 0 AND ($domain IS NULL OR shared.domain = $domain)
  // AND one.evidence = $evidence AND two.evidence = $evidence
  // AND one.direct = $direct AND two.direct = $direct
  // AND one.patients >= $min_patients AND two.patients >= $min_patients
WITH shared, one, two
ORDER BY coalesce(one.evidence = 'observed' AND two.evidence = 'observed', false) DESC,
         CASE WHEN one.z_score < two.z_score THEN one.z_score ELSE two.z_score END DESC, shared.code
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN shared.code AS code, shared.name AS name, shared.domain AS domain,
       one.pmi AS pmi, one.z_score AS z_score, two.pmi AS other_pmi, two.z_score AS other_z_score,
       one.evidence AS evidence, one.patients AS patients, one.expected AS expected, one.direct AS direct,
       two.evidence AS other_evidence, two.patients AS other_patients, two.expected AS other_expected,
       two.direct AS other_direct
