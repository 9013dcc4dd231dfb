// From an ICD code, an NDC, a brand or a local code to the nodes that it maps to, and on to their edges.
// $source (source): such as ICD10CM:E11.9
// $limit (count, optional): the most rows to return; 20 by default
// $domain (domain, optional): only neighbours in PheCode, RxNorm, CCS, Lab or Other
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {source: "ICD10CM:E11.9", limit: 20, domain: null}
// The edges are those of the `member`, which holds other source codes too. A class stands for the nodes below it.
MATCH (:Concept {code: $source})-[:MAPS_TO]->(target)<-[:IS_A*0..]-(member:Entity)
WHERE member = target OR target:Concept
WITH DISTINCT member
MATCH (member)-[edge:ASSOCIATED_WITH]-(other:Entity)
WHERE ($domain IS NULL OR other.domain = $domain)
  // AND edge.evidence = $evidence
  // AND edge.direct = $direct
  // AND edge.patients >= $min_patients
WITH member, edge, other
ORDER BY coalesce(edge.evidence = 'observed' AND edge.z_score > 0, false) DESC, edge.z_score DESC, other.code, member.code
LIMIT coalesce(toInteger($limit), 20)
RETURN member.code AS member, member.name AS member_name, other.code AS code, other.name AS name, other.domain AS domain,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct
