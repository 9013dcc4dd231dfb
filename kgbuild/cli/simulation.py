"""The `simulate` command."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

_SEQUENCES = "The paper's models"


def simulate(
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write.")],
    model: Annotated[
        Literal["clinic", "ar1", "sphere", "arma", "null"],
        typer.Option(help="A dated clinic with real codes, the paper's model by its discourse, or unrelated codes."),
    ] = "clinic",
    patients: Annotated[
        int | None, typer.Option(help="Number of patients.", show_default="10000 for clinic, else 1000")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same records.")] = 0,
    length: Annotated[
        int | None, typer.Option(help="Events in each record.", show_default="1000", rich_help_panel=_SEQUENCES)
    ] = None,
    codes: Annotated[
        int | None, typer.Option(help="Number of codes.", show_default="100", rich_help_panel=_SEQUENCES)
    ] = None,
    rank: Annotated[
        int | None,
        typer.Option(help="Dimension of the embeddings.", show_default="log(codes)^2 + 1", rich_help_panel=_SEQUENCES),
    ] = None,
    signal: Annotated[
        float | None, typer.Option(help="Scale of the embeddings.", show_default="4", rich_help_panel=_SEQUENCES)
    ] = None,
    embeddings: Annotated[
        Literal["blocks", "random"] | None,
        typer.Option(
            help="Orthogonal blocks, which leave most pairs unrelated, or the paper's random basis.",
            show_default="blocks",
            rich_help_panel=_SEQUENCES,
        ),
    ] = None,
) -> None:
    """Write simulated patient records, with the truth about them."""
    from kgbuild import simulation
    from kgbuild.simulation.sequences import PAPER_WINDOW

    written = simulation.simulate(
        out,
        model=model,
        patients=patients,
        seed=seed,
        length=length,
        codes=codes,
        rank=rank,
        signal=signal,
        embeddings=embeddings,
        progress=True,
    )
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
