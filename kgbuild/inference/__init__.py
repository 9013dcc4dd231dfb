"""All the statistics, from counts to tested edges. Start at `method.py`, which calls each step in turn.

Nothing here knows of files, Neo4j or the terminal.
"""
