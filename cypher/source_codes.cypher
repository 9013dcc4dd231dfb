// The source codes that the tables map to a code or a class, or to any kind of it. The records may not use them all.
// $codes (classes): such as PheCode:250.2
// $vocabulary (text, optional): only those of ICD9CM, ICD10CM, NDC, DrugName or the like
// $limit (count, optional): the most rows to return; all by default
//
// In Neo4j Browser, first run  :param {codes: ["PheCode:250.2"], vocabulary: "ICD10CM", limit: 50}
CALL () {
  MATCH (top:Entity) WHERE top.code IN $codes RETURN top
  UNION
  MATCH (top:Concept) WHERE top.code IN $codes RETURN top
}
MATCH (member)-[:IS_A*0..]->(top)
WITH DISTINCT member
MATCH (source:Concept)-[:MAPS_TO]->(member)
WHERE $vocabulary IS NULL OR toLower(source.vocabulary) = toLower($vocabulary)
RETURN source.code AS source, source.name AS source_name, member.code AS target, member.name AS target_name
ORDER BY source, target
LIMIT coalesce(toInteger($limit), 2147483647)
