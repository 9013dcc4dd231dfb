// In batches, as one large deletion runs out of memory. The hint keeps each batch from scanning the live edges.
MATCH (source:_KgbuildRetired)-[edge:ASSOCIATED_WITH]->(:_KgbuildRetired)
USING SCAN source:_KgbuildRetired
WITH edge LIMIT $batch
DELETE edge
