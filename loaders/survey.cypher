// From Neo4j's stored totals alone: how many nodes a search for foreign data has to visit, and whether the staged
// graph has relationships of another type, or more that leave it than that arrive.
RETURN COUNT { (:Entity) } + COUNT { (:Build) } + COUNT { (:_KgbuildRetired) } AS public,
       COUNT { (:_KgbuildStaged) } AS staged,
       COUNT { (:_KgbuildStaged)-->() } <> COUNT { ()-->(:_KgbuildStaged) }
       OR COUNT { (:_KgbuildStaged)-->() } <> COUNT { (:_KgbuildStaged)-[:ASSOCIATED_WITH]->() }
                                            + COUNT { (:_KgbuildStaged)-[:PRECEDES]->() }
                                            + COUNT { (:_KgbuildStaged)-[:KNOWN]->() } AS staged_is_touched
