// Of the shortest paths between two codes, up to three positive edges long, the one whose weakest z-score is highest.
// $code (code): where the path starts, such as PheCode:290.11
// $other (code): where it ends, such as PheCode:250.2
// $evidence (evidence, optional): only observed, or only inferred, edges
// $direct (flag, optional): only direct edges if true, and only the others if false
// $min_patients (count, optional): only edges whose two codes at least this many patients have together
//
// In Neo4j Browser, first run  :param {code: "PheCode:290.11", other: "PheCode:250.2"}
MATCH (origin:Entity {code: $code})
MATCH (goal:Entity {code: $other})
// Three steps read every edge of every neighbour of `near`, so that is the end with fewer neighbours.
WITH origin, goal, COUNT { (origin)-[:ASSOCIATED_WITH]-() } > COUNT { (goal)-[:ASSOCIATED_WITH]-() } AS backwards
WITH origin, backwards, CASE WHEN backwards THEN goal ELSE origin END AS near,
     CASE WHEN backwards THEN origin ELSE goal END AS far
// Each length is tried only if the shorter ones found nothing.
CALL (near, far) {
  MATCH (near)-[only:ASSOCIATED_WITH]-(far)
  WHERE only.z_score > 0
    // AND only.evidence = $evidence
    // AND only.direct = $direct
    // AND only.patients >= $min_patients
  RETURN collect(only) AS one_step
}
CALL (near, far, one_step) {
  UNWIND CASE WHEN one_step = [] THEN [1] ELSE [] END AS needed
  MATCH (near)-[first:ASSOCIATED_WITH]-(via:Entity)-[last:ASSOCIATED_WITH]-(far)
  USING JOIN ON via
  WHERE first.z_score > 0 AND last.z_score > 0
    // AND all(edge IN [first, last] WHERE edge.evidence = $evidence)
    // AND all(edge IN [first, last] WHERE edge.direct = $direct)
    // AND all(edge IN [first, last] WHERE edge.patients >= $min_patients)
  WITH first, last
  ORDER BY CASE WHEN first.z_score < last.z_score THEN first.z_score ELSE last.z_score END DESC,
           first.z_score + last.z_score DESC, via.code
  LIMIT 1
  RETURN coalesce(collect([first, last])[0], []) AS two_steps
}
CALL (near, far, one_step, two_steps) {
  UNWIND CASE WHEN one_step + two_steps = [] THEN [1] ELSE [] END AS needed
  MATCH (near)-[first:ASSOCIATED_WITH]-(before:Entity)-[middle:ASSOCIATED_WITH]-(via:Entity)
        -[last:ASSOCIATED_WITH]-(far)
  USING JOIN ON via
  WHERE first.z_score > 0 AND last.z_score > 0
    // AND all(edge IN [first, middle, last] WHERE edge.evidence = $evidence)
    // AND all(edge IN [first, middle, last] WHERE edge.direct = $direct)
    // AND all(edge IN [first, middle, last] WHERE edge.patients >= $min_patients)
  WITH first, middle, last, before, via, [first.z_score, middle.z_score, last.z_score] AS scores
  WITH *, reduce(least = scores[0], score IN scores | CASE WHEN score < least THEN score ELSE least END) AS weakest
  WHERE weakest > 0
  WITH first, middle, last
  ORDER BY weakest DESC, scores[0] + scores[1] + scores[2] DESC, before.code, via.code
  LIMIT 1
  RETURN coalesce(collect([first, middle, last])[0], []) AS three_steps
}
WITH origin, backwards, one_step + two_steps + three_steps AS edges
WITH origin, CASE WHEN backwards THEN reverse(edges) ELSE edges END AS edges
WITH edges, reduce(stops = [origin], edge IN edges |
       stops + CASE startNode(edge) WHEN stops[-1] THEN endNode(edge) ELSE startNode(edge) END) AS stops
UNWIND range(1, size(edges)) AS step
WITH step, stops[step - 1] AS source, stops[step] AS target, edges[step - 1] AS edge
RETURN step, source.code AS source, target.code AS target, source.name AS source_name, target.name AS target_name,
       edge.pmi AS pmi, edge.z_score AS z_score, edge.q_value AS q_value, edge.count AS count,
       edge.evidence AS evidence, edge.patients AS patients, edge.expected AS expected, edge.direct AS direct
ORDER BY step
