// For searching by the words of a name or a code.
CREATE FULLTEXT INDEX kgbuild_names IF NOT EXISTS FOR (node:Entity) ON EACH [node.name, node.code];
CREATE FULLTEXT INDEX kgbuild_concept_names IF NOT EXISTS FOR (node:Concept) ON EACH [node.name, node.code]
