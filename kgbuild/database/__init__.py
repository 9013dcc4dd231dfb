"""Neo4j: running a server, loading a graph folder into it, and querying it."""

from kgbuild.database.loading import Loaded, load
from kgbuild.database.querying import query

__all__ = ["Loaded", "load", "query"]
