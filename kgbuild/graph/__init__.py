"""The graph folder: the source of truth that Neo4j, validation and reports are filled from."""
