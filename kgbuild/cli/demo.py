"""The `demo` command: the whole path, from simulated records to an answer from Neo4j."""

from pathlib import Path
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli import database, pipeline
from kgbuild.cli.output import print_frame

_ALZHEIMERS = "PheCode:290.11"
_COLUMNS = ["code", "name", "pmi", "z_score", "p_value", "log10_p"]


def demo(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the records and the graph.")] = Path("kgbuild-demo"),
    uri: database.Uri = None,
) -> None:
    """Simulate a clinic, build its graph, replace the graph in Neo4j with it, and ask about Alzheimer's disease."""
    records = kgbuild.simulate(out / "records", progress=True)
    graph = kgbuild.build(records.events, out / "graph", dictionary=records.dictionary, progress=True)
    pipeline.finish(graph, load=True, uri=uri)
    neighbours = kgbuild.query("neighbours", {"code": _ALZHEIMERS, "limit": 10}, uri=uri)
    print(f"\nThe strongest neighbours of Alzheimer's disease ({_ALZHEIMERS}), in simulated records:\n")
    print_frame(neighbours[_COLUMNS])
    print("\nAsk more with `kgbuild query search --param name=diabetes`, or see `kgbuild query --list`.")
