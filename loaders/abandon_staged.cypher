// What an unfinished load staged goes the way of an old graph.
MATCH (node:_KgbuildStaged)
REMOVE node:_KgbuildStaged
SET node:_KgbuildRetired
