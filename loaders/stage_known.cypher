// The mark tells these from KNOWN relationships that somebody else has added.
UNWIND $pairs AS pair
MATCH (one:_KgbuildStaged {code: pair.one})
MATCH (other:_KgbuildStaged {code: pair.other})
CREATE (one)-[:KNOWN {relation: pair.relation, category: pair.category, source: pair.source, _kgbuild: true}]->(other)
