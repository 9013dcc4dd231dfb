// Only nodes that hold nothing of the user's. Never DETACH, which could destroy a relationship that is just being made.
CALL () { MATCH (:_KgbuildRetired)-[edge]->() RETURN count(edge) AS edges }
MATCH (node:_KgbuildRetired)
WHERE size(labels(node)) = 1 AND NOT EXISTS { (node)--() }
WITH node, edges, keys(node) AS held,
     coalesce(node.loaded_keys, CASE WHEN node.from_kgbuild IS NULL THEN $entity_keys ELSE $concept_keys END) AS own
WHERE all(key IN held WHERE key IN own)
  // The old :Build says which properties of the edges are kgbuild's, so it outlasts them.
  AND (node.loaded_keys IS NULL OR edges = 0)
WITH node, size(held) AS before LIMIT $batch
// This changes nothing, but waits for whoever is writing to the node.
SET node:_KgbuildRetired
WITH node, before WHERE size(keys(node)) = before AND size(labels(node)) = 1
DELETE node
