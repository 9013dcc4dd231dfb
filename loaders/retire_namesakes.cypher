// The new graph's node takes over all that they hold.
UNWIND $nodes AS id
MATCH (node) WHERE elementId(node) = id
SET node:_KgbuildRetired,
    node.loaded_keys = ['code', 'loaded_keys'] + CASE WHEN node:FormerCode THEN ['name'] ELSE [] END
