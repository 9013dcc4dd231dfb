// The size of the graph that readers see.
RETURN COUNT { (:Entity) } AS nodes, COUNT { (:Entity)-[:ASSOCIATED_WITH]->() } AS edges,
       COUNT { (:Entity)-[:PRECEDES]->() } AS precedes, COUNT { (:Entity)-[:KNOWN]->() } AS known
