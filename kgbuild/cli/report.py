"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

import kgbuild


def report(
    graph: Annotated[Path, typer.Argument(help="A folder that `kgbuild build` wrote.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write.", show_default="GRAPH/report.html")
    ] = None,
    pairs: Annotated[Path | None, typer.Option(metavar="FILE", help="Known pairs, as for `kgbuild validate`.")] = None,
    title: Annotated[str | None, typer.Option(help="The page's heading.", show_default="the folder's name")] = None,
    seed: Annotated[int, typer.Option(help="For the map and the validation's negatives.")] = 0,
) -> None:
    """Write one HTML file, for use offline, that shows how the graph was built and each code's neighbours."""
    written = kgbuild.report(graph, out, pairs=pairs, title=title, seed=seed)
    print(f"Wrote {written} ({written.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
