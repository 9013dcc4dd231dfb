"""The `pair` command."""

from pathlib import Path
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli.output import FormatOption, print_frame, print_lines


def pair(
    graph: Annotated[Path, typer.Argument(help="A graph folder, as `build` or `infer` wrote it.")],
    code: Annotated[str, typer.Argument(help="Such as PheCode:290.11.")],
    others: Annotated[list[str], typer.Argument(help="One or more codes to pair it with.")],
    confidence: Annotated[float, typer.Option(help="The level of the interval.")] = 0.95,
    output: FormatOption = "table",
) -> None:
    """Show the evidence for any pair, edge or not, with a confidence interval for its PMI."""
    from kgbuild.cli.pair_tables import pair_lines

    source = kgbuild.Graph(graph)
    scores = source.score([(code, other) for other in others], confidence=confidence)
    if output == "table":
        print_lines(pair_lines(scores, source.manifest))
    else:
        print_frame(scores, output)
