"""The `schema` command."""

from typing import Any

from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import ServerSettings
from kgbuild.support.progress import bar


@with_options(ServerSettings)
def schema(**arguments: Any) -> None:
    """Print the schema of the graph in Neo4j, with what a language model must know to write Cypher for it."""
    from kgbuild.database.query.schema_text import schema_text

    print(schema_text(ServerSettings(**arguments).uri, bar))
