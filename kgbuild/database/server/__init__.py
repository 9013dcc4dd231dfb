"""The managed server: fetching Neo4j, and starting and stopping it."""
