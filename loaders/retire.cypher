// Marking the old graph also locks its nodes, so nobody changes them between the search for additions and the switch.
// A code of kgbuild's is told by its properties, and has _kgbuild if it lacks them or an earlier version loaded it.
WITH COUNT { (:_KgbuildSwitch) } > 0 OR $loaded_before AS used
MATCH (node:Entity)
WHERE node._kgbuild IS NOT NULL
   OR (used AND node.code IS NOT NULL AND (node.domain IS NOT NULL OR node:PheCode|RxNorm|CCS|Lab|Other)
       AND (node.patients IS NOT NULL AND node.events IS NOT NULL OR node.embedding IS NOT NULL))
SET node:_KgbuildRetired
// Writing the code anew locks its entry in the index now, and not only at the switch. A transaction that looks it up
// meanwhile then waits, and finds the new node. Otherwise it would hold the entry, and the two would deadlock.
WITH node, node.code AS code
REMOVE node.code
SET node.code = code
RETURN 'nodes' AS kind, count(node) AS count;

MATCH (node:Concept)
WHERE node.from_kgbuild IS NOT NULL
SET node:_KgbuildRetired
RETURN 'concepts' AS kind, count(node) AS count;

MATCH (build:Build)
WHERE coalesce(build.loaded_keys, build._kgbuild_keys) IS NOT NULL
SET build:_KgbuildRetired, build.loaded_keys = coalesce(build.loaded_keys, build._kgbuild_keys + 'loaded_keys')
WITH build
MATCH (:Entity)-[pair:KNOWN {source: build.known_pairs_file}]->(:Entity)
WHERE pair.relation IS NOT NULL AND pair.category IS NOT NULL
SET pair._kgbuild = true
