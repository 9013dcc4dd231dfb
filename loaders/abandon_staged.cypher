// What an unfinished load staged goes the way of an old graph.
MATCH (:_KgbuildStaged)-[pair:KNOWN]->(:_KgbuildStaged)
WHERE pair.relation IS NOT NULL AND pair.category IS NOT NULL AND pair.source IS NOT NULL
SET pair._kgbuild = true;

MATCH (node:_KgbuildStaged)
REMOVE node:_KgbuildStaged
SET node:_KgbuildRetired
