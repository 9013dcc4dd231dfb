// Uniqueness is the only kind of constraint in Neo4j Community. Each one also indexes its property.
CREATE CONSTRAINT kgbuild_load IF NOT EXISTS FOR (load:_KgbuildLoad) REQUIRE load.only IS UNIQUE;
CREATE CONSTRAINT kgbuild_staged_code IF NOT EXISTS FOR (node:_KgbuildStaged) REQUIRE node.code IS UNIQUE;
CREATE CONSTRAINT kgbuild_entity_code IF NOT EXISTS FOR (node:Entity) REQUIRE node.code IS UNIQUE
