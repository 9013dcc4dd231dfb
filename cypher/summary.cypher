// The size of the graph in each domain, then in all. An edge between two domains counts in both, and once in All.
CALL () {
  MATCH (node:Entity)
  WITH node, COUNT { (node)-[:ASSOCIATED_WITH]-() } AS degree,
       COUNT { (node)-[:ASSOCIATED_WITH]->(other WHERE other.domain = node.domain) } AS within
  RETURN node.domain AS domain, count(*) AS codes, count(CASE WHEN degree > 0 THEN 1 END) AS codes_with_edges,
         sum(degree - within) AS edges
  UNION ALL
  MATCH (node:Entity)
  WITH COUNT { (node)-[:ASSOCIATED_WITH]-() } AS degree
  RETURN 'All' AS domain, count(*) AS codes, count(CASE WHEN degree > 0 THEN 1 END) AS codes_with_edges,
         sum(degree) / 2 AS edges
}
RETURN domain, codes, codes_with_edges, edges
ORDER BY domain = 'All', domain
