"""The `demo` command: the whole path, from simulated records to an answer from Neo4j."""

from pathlib import Path
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli.graph_summary import summarise_and_load
from kgbuild.cli.options import with_options
from kgbuild.cli.output import print_frame
from kgbuild.settings.graph_arguments import ServerSettings

_ALZHEIMERS = "PheCode:290.11"
_COLUMNS = ["code", "name", "pmi", "z_score", "p_value", "log10_p", "evidence", "patients"]


@with_options(ServerSettings)
def demo(
    uri: str | None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the records and the graph.")] = Path("kgbuild-demo"),
) -> None:
    """Simulate a clinic, build its graph, replace the graph in Neo4j with it, and ask about Alzheimer's disease."""
    records = kgbuild.simulate(out / "records", progress=True)
    graph = kgbuild.build(records.events, out / "graph", dictionary=records.dictionary, progress=True)
    summarise_and_load(graph, load=True, uri=uri)
    neighbours = kgbuild.query("neighbours", {"code": _ALZHEIMERS, "limit": 10}, uri=uri)
    print(f"\nThe strongest neighbours of Alzheimer's disease ({_ALZHEIMERS}), in simulated records:\n")
    print_frame(neighbours[_COLUMNS], named=True)
    print("\nAsk more with `kgbuild query search --param name=diabetes`, or see `kgbuild query --list`.")
