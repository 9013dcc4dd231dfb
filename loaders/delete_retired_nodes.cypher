// Never DETACH: if somebody has attached a relationship of their own, this fails instead of destroying it.
MATCH (node:_KgbuildRetired)
WITH node LIMIT $batch
DELETE node
