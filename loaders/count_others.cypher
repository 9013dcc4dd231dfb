// Nodes that are no part of a retired graph, nor bookkeeping. Their relationships need no count of their own.
MATCH (node:!_KgbuildRetired)
WHERE NOT (node:_KgbuildLoad|_KgbuildSwitch AND size(labels(node)) = 1 AND NOT EXISTS { (node)--() })
RETURN count(node) AS nodes
