"""The `export` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import ExportArguments


@with_options(ExportArguments)
def export(**arguments: Any) -> None:
    """Write the graph, or only each code's strongest edges, in a format that other tools read."""
    print(f"Wrote {kgbuild.export(**arguments, progress=True)}.")
