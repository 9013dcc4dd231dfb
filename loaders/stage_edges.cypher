// One list a column. $source and $target are positions in $nodes, so that a batch looks each node up once.
WITH [id IN $nodes | head(COLLECT { MATCH (node) WHERE elementId(node) = id RETURN node })] AS nodes
UNWIND range(0, size($source) - 1) AS i
WITH i, nodes[$source[i]] AS source, nodes[$target[i]] AS target
CREATE (source)-[:ASSOCIATED_WITH {
  pmi: $pmi[i], pmi_empirical: $pmi_empirical[i], std_error: $std_error[i], z_score: $z_score[i],
  p_value: $p_value[i], log10_p: $log10_p[i], q_value: $q_value[i], cosine: $cosine[i], count: $count[i],
  evidence: $evidence[i], patients: $patients[i], expected: $expected[i], partial_correlation: $partial_correlation[i],
  direct: $direct[i], source_first: $source_first[i], order_q_value: $order_q_value[i]
}]->(target)
