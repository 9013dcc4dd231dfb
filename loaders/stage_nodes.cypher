// The new graph grows under a label that no reader matches.
UNWIND $nodes AS properties
CREATE (node:_KgbuildStaged)
SET node = properties, node._kgbuild = true
