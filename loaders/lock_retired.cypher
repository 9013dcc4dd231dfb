// This changes nothing, but waits for whoever is writing to them.
MATCH (node:_KgbuildRetired)
SET node:_KgbuildRetired
