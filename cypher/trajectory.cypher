// What tends to be recorded after a code, or before it, as chains of PRECEDES. Order is not cause.
// $code (code): such as PheCode:250.2
// $direction (direction, optional): after, the default, for chains from the code; before, for chains that lead to it
// $steps (count, optional): the most steps in a chain; 3 by default, which is also the most
// $limit (count, optional): the most first steps; 5 by default. Each chain then branches in two at most
// $min_patients (count, optional): only steps whose order rests on at least this many patients
//
// In Neo4j Browser, first run  :param {code: "PheCode:250.2", direction: "after", steps: 3, limit: 5}
// Each step is tested on its own patients, so it may be that nobody went through a whole chain.
// A row is one step, and its `source` is the earlier code. Branch 2.1 continues branch 2.
// The steps with the most patients are taken, and no chain returns to a code.
MATCH (start:Entity {code: $code})
WITH start, coalesce($direction, 'after') = 'after' AS forwards, coalesce(toInteger($steps), 3) AS steps
WITH start, forwards, steps, COLLECT {
  MATCH (start)-[edge:PRECEDES]-(next:Entity)
  WHERE steps >= 1 AND (startNode(edge) = start) = forwards
    // AND edge.patients >= $min_patients
  RETURN [edge, next] ORDER BY edge.patients DESC, next.code LIMIT coalesce(toInteger($limit), 5)
} AS found
UNWIND range(1, size(found)) AS i
WITH start, forwards, steps, i, found[i - 1][0] AS first, found[i - 1][1] AS one
WITH start, forwards, steps, i, first, one, COLLECT {
  MATCH (one)-[edge:PRECEDES]-(next:Entity)
  WHERE steps >= 2 AND (startNode(edge) = one) = forwards AND next <> start
    // AND edge.patients >= $min_patients
  RETURN [edge, next] ORDER BY edge.patients DESC, next.code LIMIT 2
} AS found
// Place 0 stands for the chain that stops short of this step.
UNWIND range(0, size(found)) AS j
WITH start, forwards, steps, i, j, one, CASE j WHEN 0 THEN first ELSE found[j - 1][0] END AS last,
     CASE WHEN j > 0 AND steps >= 3 THEN found[j - 1][1] END AS two
WITH i, j, last, COLLECT {
  MATCH (two)-[edge:PRECEDES]-(next:Entity)
  WHERE (startNode(edge) = two) = forwards AND NOT next IN [start, one]
    // AND edge.patients >= $min_patients
  RETURN edge ORDER BY edge.patients DESC, next.code LIMIT 2
} AS found
UNWIND range(0, size(found)) AS k
WITH i, j, k, [place IN [j, k] WHERE place > 0] AS later, CASE k WHEN 0 THEN last ELSE found[k - 1] END AS edge
ORDER BY i, j, k
RETURN reduce(text = toString(i), place IN later | text + '.' + toString(place)) AS branch, 1 + size(later) AS step,
       startNode(edge).code AS source, endNode(edge).code AS target,
       startNode(edge).name AS source_name, endNode(edge).name AS target_name,
       edge.patients AS patients, edge.share AS share, edge.median_days AS median_days, edge.q_value AS q_value
