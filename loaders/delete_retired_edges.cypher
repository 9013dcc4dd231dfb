// In batches, as one large deletion runs out of memory. The hint keeps each batch from scanning the live edges.
MATCH (source:_KgbuildRetired)-[edge:ASSOCIATED_WITH|PRECEDES|KNOWN]->(:_KgbuildRetired)
USING SCAN source:_KgbuildRetired
WHERE edge:ASSOCIATED_WITH|PRECEDES OR edge._kgbuild IS NOT NULL
WITH edge LIMIT $batch
DELETE edge
