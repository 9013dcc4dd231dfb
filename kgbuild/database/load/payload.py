"""What one load puts into Neo4j, and the checks that all of it arrived."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from neo4j import Record

from kgbuild.database.load.check_lists import check_lists
from kgbuild.database.load.concepts import Concepts
from kgbuild.database.load.properties import Properties, build_properties, known_rows
from kgbuild.errors import DatabaseError
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.integrity import check_folder
from kgbuild.graph.reviews import Review, review_log
from kgbuild.support.folders import StrPath


@dataclass(frozen=True)
class Payload:
    graph: Graph
    nodes: int
    edges: int
    precedes: int
    known: list[Properties]
    concepts: Concepts
    reviews: list[Review]
    checks: Properties

    @classmethod
    def read(
        cls, graph: StrPath, pairs: StrPath | None, ontology: str = "all", maps: Sequence[str | Path] = ()
    ) -> Self:
        folder = Graph(graph)
        counts = check_folder(folder)
        known = [] if pairs is None else known_rows(folder, Path(pairs))
        reviews = review_log(folder)
        return cls(folder, *counts, known, Concepts.of(folder, ontology, maps), reviews, check_lists(folder))

    @property
    def build(self) -> Properties:
        return build_properties(self.graph.manifest | self.checks, self.known, self.concepts)

    @property
    def rank(self) -> int:
        return max((len(vector) for vector in self.graph.nodes["embedding"].dropna()), default=0)

    def verify(self, found: Record) -> None:
        """Refuse the switch unless Neo4j counted as many nodes and relationships of each type, all from one build."""
        if Graph(self.graph).manifest != self.graph.manifest:
            raise DatabaseError(f"Not loaded: {self.graph.path} was rebuilt during the load. Load it again.")
        sent = {
            "nodes": (self.nodes + len(self.concepts.nodes), "nodes and concepts"),
            "edges": (self.edges, "edges"),
            "precedes": (self.precedes, "PRECEDES"),
            "known": (len(self.known), "known pairs"),
            "is_a": (len(self.concepts.is_a), "IS_A"),
            "maps_to": (len(self.concepts.maps_to), "MAPS_TO"),
        }
        if wrong := [f"{found[key]:,} of {size:,} {what}" for key, (size, what) in sent.items() if found[key] != size]:
            raise DatabaseError(
                f"Not loaded: Neo4j received {' and '.join(wrong)}. "
                "Make sure that nothing else writes to the database, and load again."
            )
