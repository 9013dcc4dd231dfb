"""The `load` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import LoadArguments


@with_options(LoadArguments)
def load(**arguments: Any) -> None:
    """Replace the graph in Neo4j with the one in a graph folder."""
    loaded = kgbuild.load(**arguments, progress=True)
    others = [f"{loaded.known_pairs:,} known pairs"] if arguments.get("pairs") else []
    others += [f"{loaded.precedes:,} PRECEDES"] if loaded.precedes else []
    also = f", with {' and '.join(others)}," if others else ""
    print(f"Loaded {loaded.nodes:,} nodes and {loaded.edges:,} edges{also} into {loaded.uri}.")
    if loaded.concepts:
        print(f"The ontology has {loaded.concepts:,} concepts: the classes and source codes of those nodes.")
