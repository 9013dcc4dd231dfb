// What an unfinished load staged goes the way of an old graph.
MATCH (:_KgbuildStaged)-[pair:KNOWN]->(:_KgbuildStaged)
WHERE pair.relation IS NOT NULL AND pair.category IS NOT NULL AND pair.source IS NOT NULL
SET pair._kgbuild = true;

// A load of an earlier version may have left its old :Build.
MATCH (build:_KgbuildRetired)
WHERE build._kgbuild_keys IS NOT NULL AND build.loaded_keys IS NULL
SET build.loaded_keys = build._kgbuild_keys + 'loaded_keys';

MATCH (node:_KgbuildStaged)
REMOVE node:_KgbuildStaged
SET node:_KgbuildRetired
