// Neo4j fills a new index many times sooner than it changes one within the switch.
DROP INDEX kgbuild_concept_names IF EXISTS
