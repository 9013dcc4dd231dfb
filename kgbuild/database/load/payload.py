"""What one load puts into Neo4j, and the checks that all of it arrived."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from neo4j import Record

from kgbuild.database.load.properties import Properties, build_properties, known_rows
from kgbuild.errors import DatabaseError
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.integrity import check_folder
from kgbuild.support.folders import StrPath


@dataclass(frozen=True)
class Payload:
    graph: Graph
    nodes: int
    edges: int
    precedes: int
    known: list[Properties]

    @classmethod
    def read(cls, graph: StrPath, pairs: StrPath | None) -> Self:
        folder = Graph(graph)
        return cls(folder, *check_folder(folder), [] if pairs is None else known_rows(folder, Path(pairs)))

    @property
    def build(self) -> Properties:
        return build_properties(self.graph.manifest, len(self.known))

    @property
    def rank(self) -> int:
        return max((len(vector) for vector in self.graph.nodes["embedding"].dropna()), default=0)

    def verify(self, found: Record) -> None:
        """Refuse the switch unless Neo4j counted as many nodes and relationships of each type, all from one build."""
        if Graph(self.graph).manifest != self.graph.manifest:
            raise DatabaseError(f"Not loaded: {self.graph.path} was rebuilt during the load. Load it again.")
        sent = {"nodes": self.nodes, "edges": self.edges, "precedes": self.precedes, "known": len(self.known)}
        if found.data() != sent:
            raise DatabaseError(
                f"Not loaded: Neo4j received {found['nodes']:,} of {self.nodes:,} nodes, {found['edges']:,} of "
                f"{self.edges:,} edges, {found['precedes']:,} of {self.precedes:,} PRECEDES and "
                f"{found['known']:,} of {len(self.known):,} known pairs. "
                "Make sure that nothing else writes to the database, and load again."
            )
