// What must equal the graph folder, the known pairs and the ontology before the switch.
RETURN COUNT { (:_KgbuildStaged) } AS nodes, COUNT { (:_KgbuildStaged)-[:ASSOCIATED_WITH]->() } AS edges,
       COUNT { (:_KgbuildStaged)-[:PRECEDES]->() } AS precedes, COUNT { (:_KgbuildStaged)-[:KNOWN]->() } AS known,
       COUNT { (:_KgbuildStaged)-[:IS_A]->() } AS is_a, COUNT { (:_KgbuildStaged)-[:MAPS_TO]->() } AS maps_to
