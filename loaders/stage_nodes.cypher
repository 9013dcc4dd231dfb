// The new graph grows under a label that no reader matches. Later statements find its nodes by id, which needs no index.
UNWIND $nodes AS properties
CREATE (node:_KgbuildStaged)
SET node = properties
RETURN collect(elementId(node)) AS ids
