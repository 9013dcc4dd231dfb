// The codes associated with a code, strongest first by z-score.
// $code (code): such as PheCode:290.11
// $limit (count, optional): the most rows to return; all by default
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", limit: 20}
MATCH (:Entity {code: $code})-[edge:ASSOCIATED_WITH]-(other:Entity)
WITH edge, other
ORDER BY edge.z_score DESC, other.code
LIMIT coalesce($limit, 2147483647)
RETURN other.code AS code, other.name AS name, other.domain AS domain,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.p_value AS p_value, edge.log10_p AS log10_p,
       edge.q_value AS q_value, edge.std_error AS std_error, edge.count AS count
