// How much there is to delete.
RETURN COUNT { (:_KgbuildRetired) } AS nodes, COUNT { (:_KgbuildRetired)-->() } AS edges
