// As text, whatever was set in Cypher.
UNWIND $edges AS id
MATCH (source)-[edge]->(target) WHERE elementId(edge) = id
WITH * WHERE type(edge) IN ['ASSOCIATED_WITH', 'FORMER_ASSOCIATED_WITH'] AND source.code <> target.code
RETURN id, toStringOrNull(source.code) AS source, toStringOrNull(target.code) AS target,
       toStringOrNull(edge.review) AS verdict, toStringOrNull(edge.review_reason) AS reason,
       toStringOrNull(edge.review_by) AS by, toStringOrNull(edge.review_time) AS time
