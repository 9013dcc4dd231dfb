"""Neo4j: `server` runs it, `load` writes a graph to it, and `query` reads from it."""
