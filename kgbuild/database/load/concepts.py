"""The ontology of a graph, as the nodes and relationships that are loaded with it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.graph.graph_folder import Graph
from kgbuild.ontology import ontology_of

log = logging.getLogger(__name__)

# Users make concepts and links of their own, which look just like kgbuild's but for this.
MARK = "from_kgbuild"
CONCEPT_SCHEMA = pa.schema([*((key, pa.string()) for key in ("code", "vocabulary", "name")), (MARK, pa.bool_())])
LINK_SCHEMA = pa.schema([("source", pa.string()), ("target", pa.string())])


@dataclass(frozen=True)
class Concepts:
    nodes: pa.Table = field(default_factory=CONCEPT_SCHEMA.empty_table)
    is_a: pa.Table = field(default_factory=LINK_SCHEMA.empty_table)
    maps_to: pa.Table = field(default_factory=LINK_SCHEMA.empty_table)

    @classmethod
    def of(cls, graph: Graph, extent: str, maps: Sequence[str | Path]) -> Self:
        if extent == "none":
            return cls()
        ontology = ontology_of(graph, maps, source_codes=extent == "all")
        for warning in ontology.warnings:
            log.warning("%s", warning)
        names = ontology.concepts["name"]
        # An import drops empty text, and both ways must store the same.
        nodes = ontology.concepts.assign(name=names.mask(names == ""), **{MARK: True})
        return cls(
            _table(nodes, CONCEPT_SCHEMA),
            _table(ontology.is_a.rename(columns={"child": "source", "parent": "target"}), LINK_SCHEMA),
            # A commit's cost grows with the nodes that it touches.
            _table(ontology.maps_to, LINK_SCHEMA).sort_by("target"),
        )

    def links(self) -> Iterator[tuple[str, pa.Table]]:
        """Each type of relationship that has any rows."""
        return ((kind, rows) for kind, rows in (("IS_A", self.is_a), ("MAPS_TO", self.maps_to)) if len(rows))

    def numbered(self, first: int) -> pa.Table:
        """The nodes with the importer's ids, which follow those of the graph's codes."""
        return self.nodes.add_column(0, ":ID", pa.array(range(first, first + len(self.nodes)), pa.int64()))

    def numbered_links(self, graph_codes: pa.Array) -> Iterator[tuple[str, pa.Table]]:
        codes = pa.concat_arrays([graph_codes, self.nodes["code"].combine_chunks()])
        for kind, rows in self.links():
            start, end = (pc.index_in(rows[key], codes).cast(pa.int64()) for key in LINK_SCHEMA.names)
            yield kind, pa.table({":START_ID": start, ":END_ID": end, MARK: pa.repeat(True, len(rows))})


def _table(frame: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    columns = [pa.array(frame[each.name].astype(object), each.type, from_pandas=True) for each in schema]
    return pa.table(columns, schema=schema)
