"""The `simulate` command."""

import shlex
from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.simulate_arguments import Model, SimulateArguments


@with_options(SimulateArguments)
def simulate(model: Model, **arguments: Any) -> None:
    """Write simulated patient records, with the truth about them."""
    from kgbuild.simulation.sequences import PAPER_WINDOW

    written = kgbuild.simulate(model=model, **arguments, progress=True)
    for file, contents in (
        (written.events, "simulated records"),
        (written.dictionary, "the names of the codes"),
        (written.pairs, "the truly related pairs"),
        (written.embeddings, "the true embeddings"),
    ):
        if file:
            print(f"Wrote {file}: {contents}")
    options = (
        ["--dictionary", written.dictionary]
        if model == "clinic"
        else ["--window-unit", "events", "--window", PAPER_WINDOW]
    )
    command = ["kgbuild", "build", written.events, "--out", "graph", *options]
    print(f"\nBuild a graph from them:\n  {shlex.join(map(str, command))}")
