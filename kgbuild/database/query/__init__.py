"""Reading the graph from Neo4j, by a query of the library in cypher/ or by any Cypher."""
