"""What every format is written from."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from kgbuild.graph.graph_folder import Graph
from kgbuild.settings.graph_arguments import ExportArguments
from kgbuild.support.formulas import as_text


@dataclass(frozen=True)
class ExportData:
    """A graph's nodes, and those of its edges and PRECEDES that are kept, which the graph's manifest describes."""

    graph: Graph
    nodes: pa.Table
    edges: Iterator[pa.RecordBatch]
    precedes: pa.Table
    arguments: ExportArguments

    def for_csv(self, table: pa.Table) -> pa.Table:
        """A table of nodes, with no text that a spreadsheet would run."""
        for place, field in enumerate(table.schema):
            if field.type == pa.string() and not self.arguments.exact_text:
                texts = [text and as_text(text) for text in table[place].to_pylist()]
                table = table.set_column(place, field, pa.array(texts, pa.string()))
        return table
