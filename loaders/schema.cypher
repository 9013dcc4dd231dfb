// Uniqueness is the only kind of constraint in Neo4j Community. Each one also indexes its property.
CREATE CONSTRAINT kgbuild_entity_code IF NOT EXISTS FOR (node:Entity) REQUIRE node.code IS UNIQUE;
CREATE CONSTRAINT kgbuild_concept_code IF NOT EXISTS FOR (node:Concept) REQUIRE node.code IS UNIQUE
