// The evidence for one pair. If it is no edge its numbers are null, and `kgbuild pair` has them.
// $code (code): such as PheCode:290.11
// $other (code): such as RXNORM:135447
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", other: "RXNORM:135447"}
MATCH (one:Entity {code: $code})
MATCH (other:Entity {code: $other})
OPTIONAL MATCH (one)-[edge:ASSOCIATED_WITH]-(other)
RETURN one.code AS source, other.code AS target, one.name AS source_name, other.name AS target_name,
       edge IS NOT NULL AS is_edge, edge.pmi AS pmi, edge.pmi_empirical AS pmi_empirical, edge.std_error AS std_error,
       edge.z_score AS z_score, edge.p_value AS p_value, edge.log10_p AS log10_p, edge.q_value AS q_value,
       edge.cosine AS cosine, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct,
       edge.partial_correlation AS partial_correlation,
       // Here `source` is $code, whichever way the edge is stored.
       CASE WHEN startNode(edge) = one THEN edge.source_first ELSE 1 - edge.source_first END AS source_first,
       edge.order_q_value AS order_q_value
