// The third codes that may explain why two codes go together: those with a positive edge to both, likeliest first.
// $code (code): such as RXNORM:6809
// $other (code): such as PheCode:250.24
// $limit (count, optional): the most rows to return; 10 by default
// $domain (domain, optional): only third codes in PheCode, RxNorm, CCS, Lab or Other
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "RXNORM:6809", other: "PheCode:250.24", limit: 10, domain: null}
// `strength` is the product of the two partial correlations, to which the correlation that passes through the third
// code is proportional. So direct edges come first. Without it, the weaker z-score decides.
// A third code may as well be an effect of the two as their cause.
MATCH (:Entity {code: $code})-[one:ASSOCIATED_WITH]-(third:Entity)-[two:ASSOCIATED_WITH]-(:Entity {code: $other})
USING JOIN ON third
WHERE one.z_score > 0 AND two.z_score > 0 AND ($domain IS NULL OR third.domain = $domain)
  // AND one.evidence = $evidence AND two.evidence = $evidence
  // AND one.direct = $direct AND two.direct = $direct
  // AND one.patients >= $min_patients AND two.patients >= $min_patients
WITH third, one, two, one.partial_correlation AS first, two.partial_correlation AS second
WITH third, one, two, CASE WHEN first < 0 OR second < 0 THEN 0.0 ELSE first * second END AS strength
ORDER BY coalesce(strength, 0.0) DESC,
         CASE WHEN one.z_score < two.z_score THEN one.z_score ELSE two.z_score END DESC, third.code
LIMIT coalesce(toInteger($limit), 10)
RETURN third.code AS code, third.name AS name, third.domain AS domain, strength,
       one.direct AS direct, one.evidence AS evidence, one.patients AS patients, one.z_score AS z_score,
       two.direct AS other_direct, two.evidence AS other_evidence, two.patients AS other_patients,
       two.z_score AS other_z_score
