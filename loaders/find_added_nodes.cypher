// The labels and properties that kgbuild did not give its nodes.
MATCH (node:_KgbuildRetired)
WITH node,
     coalesce(node.loaded_keys, CASE WHEN node.from_kgbuild IS NULL THEN $entity_keys ELSE $concept_keys END) AS own
WITH node, [key IN keys(node) WHERE NOT key IN own] AS keys,
     [label IN labels(node) WHERE NOT label IN $labels AND label <> coalesce(node.domain, '')] AS labels
WHERE size(keys) + size(labels) > 0
RETURN elementId(node) AS id, labels, keys, coalesce(node._kgbuild_copied, []) AS copied
