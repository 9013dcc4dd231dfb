// For each type: how many relationships are kgbuild's, and those that the user made or gave properties.
// One is kgbuild's if it joins two of its nodes, and has $fewest of the properties that kgbuild gives that type.
MATCH (source:_KgbuildRetired)-[edge]->(target)
USING SCAN source:_KgbuildRetired
WITH source, edge, target, keys(edge) AS held, coalesce($edge_keys[type(edge)], []) AS own
WITH source, edge, target, held, [key IN held WHERE NOT key IN own] AS added
WITH source, edge, target, held, added,
     target:_KgbuildRetired AND coalesce(size(held) - size(added) >= $fewest[type(edge)], false) AS loaded
RETURN type(edge) AS type, count(CASE WHEN loaded THEN 1 END) AS loaded,
       collect(CASE WHEN NOT loaded OR size(added) > 0 THEN
         [elementId(edge), elementId(source), elementId(target), loaded, CASE WHEN loaded THEN added ELSE held END,
          CASE WHEN edge:KNOWN|FORMER_KNOWN THEN [edge.relation, edge.category] ELSE [] END,
          coalesce(edge._kgbuild_copied, [])]
       END) AS added;

MATCH (source:!_KgbuildRetired)-[edge]->(target:_KgbuildRetired)
USING SCAN target:_KgbuildRetired
RETURN type(edge) AS type, 0 AS loaded,
       collect([elementId(edge), elementId(source), elementId(target), false, keys(edge),
                CASE WHEN edge:KNOWN|FORMER_KNOWN THEN [edge.relation, edge.category] ELSE [] END, []]) AS added
