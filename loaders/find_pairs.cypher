// kgbuild's edge for each pair of codes, and all the former edges.
UNWIND $pairs AS pair
MATCH (source:Entity {code: pair[0]})-[edge:ASSOCIATED_WITH]->(target:Entity {code: pair[1]})
WHERE edge.z_score IS NOT NULL OR edge.log10_p IS NOT NULL
RETURN elementId(edge) AS id, source.code AS source, target.code AS target;

MATCH (source)-[edge:FORMER_ASSOCIATED_WITH]->(target)
WHERE source.code IS :: STRING NOT NULL AND target.code IS :: STRING NOT NULL
RETURN elementId(edge) AS id, source.code AS source, target.code AS target
