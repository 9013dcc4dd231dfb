"""Files for `neo4j-admin database import`, with its options and the indexes to make afterwards."""

from pathlib import Path

from kgbuild.database.load.import_csv import write_import_csv
from kgbuild.database.load.indexes import MAX_RANK
from kgbuild.database.load.transactions import statements
from kgbuild.exporting.export_data import ExportData

OPTIONS = "import.args"
SCHEMA = "schema.cypher"
FILES = ("nodes.csv", "build.csv", "edges.csv", "precedes.csv", OPTIONS, SCHEMA)


def write_admin_import(graph_data: ExportData, folder: Path) -> None:
    options = write_import_csv(graph_data.graph, graph_data.edges, graph_data.precedes.to_batches(), folder)
    (folder / OPTIONS).write_text("".join(f"{option}\n" for option in options), encoding="utf-8")
    schema = [*statements("schema"), *statements("index_names")]
    rank = len(graph_data.nodes["embedding"][0].as_py() or [])
    if 0 < rank <= MAX_RANK:
        schema += [statement.replace("$rank", str(rank)) for statement in statements("index_embeddings")]
    (folder / SCHEMA).write_text("".join(f"{statement.strip()};\n" for statement in schema), encoding="utf-8")
