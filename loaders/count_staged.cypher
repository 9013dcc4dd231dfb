// What must equal the graph folder before the switch.
RETURN COUNT { (:_KgbuildStaged) } AS nodes, COUNT { (:_KgbuildStaged)-[:ASSOCIATED_WITH]->() } AS edges
