// How well the graph finds pairs at each distance in the hierarchy: AUC and recall.
//
// Needs `kgbuild validate` before the load, which puts each column on :Build as a list of text.
MATCH (build:Build)
UNWIND range(0, size(build.checks_distances_domain) - 1) AS row
WITH build, row
ORDER BY row
RETURN build.checks_distances_domain[row] AS domain,
       build.checks_distances_kinship[row] AS kinship,
       toInteger(build.checks_distances_distance[row]) AS distance,
       build.checks_distances_score[row] AS score,
       toInteger(build.checks_distances_pairs[row]) AS pairs,
       toFloat(build.checks_distances_auc[row]) AS auc,
       toFloat(build.checks_distances_auc_low[row]) AS auc_low,
       toFloat(build.checks_distances_auc_high[row]) AS auc_high,
       toFloat(build.checks_distances_recall[row]) AS recall,
       toFloat(build.checks_distances_recall_low[row]) AS recall_low,
       toFloat(build.checks_distances_recall_high[row]) AS recall_high,
       toFloat(build.checks_distances_chance[row]) AS chance,
       build.checks_distances_example[row] AS example
