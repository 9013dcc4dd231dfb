// In batches, as one large deletion runs out of memory. The hint keeps each batch from scanning the live edges.
// Only edges that hold nothing of the user's: see find_added_edges.cypher.
MATCH (source:_KgbuildRetired)-[edge]->(:_KgbuildRetired)
USING SCAN source:_KgbuildRetired
WITH edge, keys(edge) AS held, $edge_keys[type(edge)] AS own
WHERE size(held) >= $fewest[type(edge)] AND all(key IN held WHERE key IN own)
WITH edge, size(held) AS before LIMIT $batch
// This changes nothing, but waits for whoever is writing to the edge.
REMOVE edge.loaded_keys
WITH edge, before WHERE size(keys(edge)) = before
DELETE edge
