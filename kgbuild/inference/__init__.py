"""From counts to tested edges. Nothing here knows of files, Neo4j or the terminal."""
