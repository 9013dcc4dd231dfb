// Likely standard codes for each local one, by name and by the records.
// $limit (count, optional): the most rows to return; all by default
//
// Needs `kgbuild validate` before the load, which puts each column on :Build as a list of text.
// In Neo4j Browser, first run  :param {limit: 20}
MATCH (build:Build)
UNWIND range(0, size(build.checks_local_code) - 1) AS row
WITH build, row
ORDER BY row
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN build.checks_local_code[row] AS code,
       build.checks_local_name[row] AS name,
       toInteger(build.checks_local_rank[row]) AS rank,
       build.checks_local_standard[row] AS standard,
       build.checks_local_standard_name[row] AS standard_name,
       toFloat(build.checks_local_name_similarity[row]) AS name_similarity,
       toFloat(build.checks_local_cosine[row]) AS cosine
