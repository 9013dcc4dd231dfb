// The user's own codes and the former ones, which the new graph may have too.
MATCH (node:(Entity|Concept|FormerCode)&!_KgbuildRetired)
WHERE node.code IS :: STRING NOT NULL
RETURN elementId(node) AS id, node.code AS code, node:Entity AS entity, node:Concept AS concept
