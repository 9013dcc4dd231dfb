// kgbuild's relationships, and the former ones, from each source to any of its targets.
UNWIND $wanted AS wanted
MATCH (source) WHERE elementId(source) = wanted.source
MATCH (source)-[edge]->(target)
WHERE elementId(target) IN wanted.targets
  AND (type(edge) IN $former OR size([key IN keys(edge) WHERE key IN $edge_keys[type(edge)]]) >= $fewest[type(edge)]
       OR edge:KNOWN AND edge.source = $known_pairs_file)
RETURN elementId(edge) AS id, type(edge) AS type, wanted.source AS source, elementId(target) AS target,
       CASE WHEN edge:KNOWN|FORMER_KNOWN THEN [edge.relation, edge.category] ELSE [] END AS kind
