// The codes that sit far from their siblings, each with the parent that would fit better.
// $limit (count, optional): the most rows to return; all by default
//
// Needs `kgbuild validate` before the load, which puts each column on :Build as a list of text.
// In Neo4j Browser, first run  :param {limit: 20}
MATCH (build:Build)
UNWIND range(0, size(build.checks_misplaced_code) - 1) AS row
WITH build, row
ORDER BY row
LIMIT coalesce(toInteger($limit), 2147483647)
RETURN build.checks_misplaced_code[row] AS code,
       build.checks_misplaced_name[row] AS name,
       toInteger(build.checks_misplaced_patients[row]) AS patients,
       toFloat(build.checks_misplaced_misfit[row]) AS misfit,
       build.checks_misplaced_parent[row] AS parent,
       build.checks_misplaced_parent_name[row] AS parent_name,
       toFloat(build.checks_misplaced_cosine[row]) AS cosine,
       build.checks_misplaced_better_parent[row] AS better_parent,
       build.checks_misplaced_better_name[row] AS better_name,
       toFloat(build.checks_misplaced_better_cosine[row]) AS better_cosine
