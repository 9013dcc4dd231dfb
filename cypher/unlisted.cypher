// The strong edges that no class or known pair accounts for. `at_least` is in multiples of chance.
// $limit (count, optional): the most rows to return; all by default
//
// Needs `kgbuild validate` before the load, which puts each column on :Build as a list of text.
// In Neo4j Browser, first run  :param {limit: 20}
MATCH (build:Build)
UNWIND range(0, size(build.checks_unlisted_source) - 1) AS row
WITH build, row
ORDER BY row
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN build.checks_unlisted_source[row] AS source,
       build.checks_unlisted_target[row] AS target,
       build.checks_unlisted_source_name[row] AS source_name,
       build.checks_unlisted_target_name[row] AS target_name,
       toBoolean(build.checks_unlisted_direct[row]) AS direct,
       toInteger(build.checks_unlisted_patients[row]) AS patients,
       toInteger(build.checks_unlisted_count[row]) AS count,
       toFloat(build.checks_unlisted_expected[row]) AS expected,
       toFloat(build.checks_unlisted_at_least[row]) AS at_least,
       toFloat(build.checks_unlisted_z_score[row]) AS z_score
