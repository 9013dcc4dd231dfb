// The length of the public graph's embeddings. No row if it has none.
MATCH (node:Entity)
WHERE node.domain IS NOT NULL AND node.embedding IS :: LIST<FLOAT> NOT NULL
RETURN size(node.embedding) AS rank, count(*) AS nodes
ORDER BY nodes DESC LIMIT 1
