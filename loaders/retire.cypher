// Marking the old graph also locks its nodes, so nobody changes them between the last check and the switch.
MATCH (node:Entity|Build)
WHERE node._kgbuild IS NOT NULL
SET node:_KgbuildRetired
