// The size of the graph that readers see.
RETURN COUNT { (:Entity) } + COUNT { (:Concept) } AS nodes, COUNT { (:Entity)-[:ASSOCIATED_WITH]->() } AS edges,
       COUNT { (:Entity)-[:PRECEDES]->() } AS precedes, COUNT { (:Entity)-[:KNOWN]->() } AS known,
       COUNT { ()-[:IS_A]->() } AS is_a, COUNT { (:Concept)-[:MAPS_TO]->() } AS maps_to
