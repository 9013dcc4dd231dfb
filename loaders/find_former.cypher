// A former edge or code goes when nothing of the user's is left on it. The rest are counted, with an example.
MATCH ()-[edge:FORMER_ASSOCIATED_WITH|FORMER_PRECEDES|FORMER_KNOWN|FORMER_IS_A|FORMER_MAPS_TO]->()
WHERE all(key IN keys(edge) WHERE edge:FORMER_KNOWN AND key IN ['relation', 'category'])
DELETE edge;

MATCH (node:FormerCode)
WHERE size(labels(node)) = 1 AND all(key IN keys(node) WHERE key IN ['code', 'name']) AND NOT EXISTS { (node)--() }
DELETE node;

MATCH (node:FormerCode)
RETURN 'code' AS kind, count(node) AS count, min(node.code) AS example
UNION ALL
MATCH (source)-[edge:FORMER_ASSOCIATED_WITH|FORMER_PRECEDES|FORMER_KNOWN|FORMER_IS_A|FORMER_MAPS_TO]->(target)
RETURN 'edge' AS kind, count(edge) AS count,
       min(toStringOrNull(source.code) + ' to ' + toStringOrNull(target.code)) AS example
