// The public node of each code. Of several, the last is the best.
MATCH (node:Entity|Concept|FormerCode)
WHERE node.code IN $codes
RETURN node.code AS code, elementId(node) AS id,
       CASE WHEN node:Entity THEN 'Entity' WHEN node:Concept THEN 'Concept' ELSE 'FormerCode' END AS label
ORDER BY node:Entity, node:Concept;

MATCH (build:Build)
WHERE coalesce(build.loaded_keys, build._kgbuild_keys) IS NOT NULL
RETURN null AS code, elementId(build) AS id, 'Build' AS label
