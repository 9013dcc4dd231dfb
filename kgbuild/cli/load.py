"""The `load` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import LoadArguments


@with_options(LoadArguments)
def load(**arguments: Any) -> None:
    """Replace the graph in Neo4j with the one in a graph folder."""
    loaded = kgbuild.load(**arguments, progress=True)
    known = f", with {loaded.known_pairs:,} known pairs," if arguments.get("pairs") else ""
    print(f"Loaded {loaded.nodes:,} nodes and {loaded.edges:,} edges{known} into {loaded.uri}.")
