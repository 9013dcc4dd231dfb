// It reads every edge. An index would slow down every load for the sake of a few.
MATCH (:!_KgbuildRetired)-[edge:ASSOCIATED_WITH|FORMER_ASSOCIATED_WITH]->()
WHERE edge.review IS NOT NULL
RETURN elementId(edge) AS id
