"""From what a person types to a node or a class, by one ranking for folders and Neo4j. Start at `choice.py`."""
