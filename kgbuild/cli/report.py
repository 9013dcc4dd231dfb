"""The `report` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import ReportArguments


@with_options(ReportArguments)
def report(**arguments: Any) -> None:
    """Write one HTML file, for use offline, in which to explore the graph and see how it was built."""
    written = kgbuild.report(**arguments)
    print(f"Wrote {written} ({written.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
