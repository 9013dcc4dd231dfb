// Data that kgbuild did not write and that replacing the graph would destroy or mix with: a row for each kind.
// Every node and KNOWN relationship that kgbuild writes has the property _kgbuild.
MATCH (node:Entity|Build)
WHERE node._kgbuild IS NULL
RETURN count(*) AS count, 'node(s) labelled :' + CASE WHEN node:Entity THEN 'Entity' ELSE 'Build' END AS what,
       min(elementId(node)) AS example

UNION ALL
MATCH (node:Entity|Build|_KgbuildStaged|_KgbuildRetired)
WHERE node._kgbuild IS NOT NULL
UNWIND [label IN labels(node) WHERE NOT label IN $labels | 'the label :' + label]
     + [key IN keys(node) WHERE NOT key IN coalesce(node._kgbuild_keys, $node_keys) | 'the property ' + key] AS added
RETURN count(*) AS count, "of kgbuild's nodes with " + added AS what, min(elementId(node)) AS example

UNION ALL
// On a graph of format 1, a property that has the name of a newer column is somebody else's.
WITH CASE WHEN EXISTS { (build:Build WHERE build.format_version = 1) } THEN $format_1_keys ELSE $edge_keys END AS public_keys
MATCH (node:Entity|Build|_KgbuildStaged|_KgbuildRetired)
WHERE node._kgbuild IS NOT NULL AND ($read_staged OR NOT node:_KgbuildStaged)
WITH node, CASE WHEN node:Entity THEN public_keys ELSE $edge_keys END AS edge_keys
MATCH (node)-[edge]-(other)
WHERE NOT edge:ASSOCIATED_WITH|PRECEDES|KNOWN
   OR NOT other:Entity|_KgbuildStaged|_KgbuildRetired
   OR (edge:KNOWN AND (edge._kgbuild IS NULL OR any(key IN keys(edge) WHERE NOT key IN $known_keys)))
   OR (edge:PRECEDES AND (edge.share IS NULL OR any(key IN keys(edge) WHERE NOT key IN $precedes_keys)))
   // Reading properties is the slow part: do it from one end only, and not for edges that were never public.
   OR CASE WHEN edge:ASSOCIATED_WITH AND startNode(edge) = node AND NOT node:_KgbuildStaged
           THEN edge.count IS NULL OR any(key IN keys(edge) WHERE NOT key IN edge_keys) END
RETURN count(DISTINCT edge) AS count, 'added or annotated :' + type(edge) + ' relationship(s)' AS what,
       min(elementId(edge)) AS example

// Copies of kgbuild's own nodes and edges show only in the totals.
UNION ALL
MATCH (build:Build)
WHERE build._kgbuild IS NOT NULL
WITH COUNT { (node:Entity WHERE node._kgbuild IS NOT NULL) } - build.nodes AS nodes,
     COUNT { (:Entity)-[:ASSOCIATED_WITH]->() } - build.edges AS edges,
     COUNT { (:Entity)-[:PRECEDES]->() } - coalesce(build.precedes, 0) AS precedes,
     COUNT { (:Entity)-[edge:KNOWN WHERE edge._kgbuild IS NOT NULL]->() } - coalesce(build.known_pairs, 0) AS known
UNWIND [[nodes, 'more :Entity node(s)'], [edges, 'more :ASSOCIATED_WITH relationship(s)'],
        [precedes, 'more :PRECEDES relationship(s)'], [known, 'more :KNOWN relationship(s)']] AS surplus
WITH surplus WHERE surplus[0] > 0
RETURN surplus[0] AS count, surplus[1] + ' than were loaded' AS what, null AS example
