// What must equal the graph folder and the known pairs before the switch.
RETURN COUNT { (:_KgbuildStaged) } AS nodes, COUNT { (:_KgbuildStaged)-[:ASSOCIATED_WITH]->() } AS edges,
       COUNT { (:_KgbuildStaged)-[:PRECEDES]->() } AS precedes, COUNT { (:_KgbuildStaged)-[:KNOWN]->() } AS known
