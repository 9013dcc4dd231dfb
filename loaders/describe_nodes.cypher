// What is needed to find a node's successor.
UNWIND $nodes AS id
MATCH (node) WHERE elementId(node) = id
RETURN id, toStringOrNull(node.code) AS code, toStringOrNull(node.name) AS name, node:_KgbuildRetired AS retired,
       coalesce('format_version' IN node.loaded_keys, false) AS build,
       node.loaded_keys IS NULL AND node.from_kgbuild IS NULL AS entity
