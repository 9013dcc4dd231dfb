"""Replacing the graph in Neo4j, by transactions or by an import. The statements are in loaders/."""
