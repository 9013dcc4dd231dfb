// The share of known pairs that are edges, in each category and on average. Needs `kgbuild load --pairs`.
MATCH (one:Entity)-[known:KNOWN]->(other:Entity)
WITH known, CASE WHEN EXISTS { (one)-[:ASSOCIATED_WITH]-(other) } THEN 1 ELSE 0 END AS is_edge
UNWIND [known.category, 'average'] AS category
WITH known.relation AS relation, category, count(*) AS pairs, sum(is_edge) AS found
RETURN relation, category, pairs, found, toFloat(found) / pairs AS recall
ORDER BY relation DESC, category = 'average', category
