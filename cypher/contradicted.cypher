// The known pairs that the records rule out. `at_most` is in multiples of chance.
// $limit (count, optional): the most rows to return; all by default
//
// Needs `kgbuild validate --pairs FILE --ontology` before the load, which puts each column on :Build as a list of text.
// In Neo4j Browser, first run  :param {limit: 20}
MATCH (build:Build)
UNWIND range(0, size(build.checks_contradicted_source) - 1) AS row
WITH build, row
ORDER BY row
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN build.checks_contradicted_source[row] AS source,
       build.checks_contradicted_target[row] AS target,
       build.checks_contradicted_source_name[row] AS source_name,
       build.checks_contradicted_target_name[row] AS target_name,
       build.checks_contradicted_relation[row] AS relation,
       build.checks_contradicted_category[row] AS category,
       build.checks_contradicted_finding[row] AS finding,
       toInteger(build.checks_contradicted_count[row]) AS count,
       toFloat(build.checks_contradicted_expected[row]) AS expected,
       toFloat(build.checks_contradicted_at_most[row]) AS at_most,
       toFloat(build.checks_contradicted_q_value[row]) AS q_value,
       toFloat(build.checks_contradicted_cosine[row]) AS cosine
