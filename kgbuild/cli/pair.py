"""The `pair` command."""

from pathlib import Path
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli.output import ExactTextOption, FormatOption, print_frame, print_lines


def pair(
    graph: Annotated[Path, typer.Argument(help="A graph folder, as `build` or `infer` wrote it.")],
    code: Annotated[str, typer.Argument(help="A code, a name, a brand, an ICD code or a class.")],
    others: Annotated[list[str], typer.Argument(help="One or more of those to pair it with.")],
    confidence: Annotated[float, typer.Option(help="The level of the interval.")] = 0.95,
    output: FormatOption = "table",
    exact_text: ExactTextOption = False,
) -> None:
    """Show the evidence for any pair, edge or not, with a confidence interval for its PMI."""
    from kgbuild.cli.pair_tables import pair_lines, with_nodes
    from kgbuild.ontology.finder import FolderCatalogue
    from kgbuild.ontology.finding.choice import find, members_of

    source = kgbuild.Graph(graph)
    catalogue = FolderCatalogue(source)
    firsts, *seconds = (members_of(find(catalogue, text)) for text in (code, *others))
    pairs = [
        (one.code, other.code)
        for members in seconds
        for one in firsts
        for other in members
        # A class may hold the other code. One code that is given twice is left for `score` to refuse.
        if one != other or len(firsts) == len(members) == 1
    ]
    scores = with_nodes(source.score(pairs, confidence=confidence), source.nodes)
    if output == "table":
        print_lines(pair_lines(scores, source.manifest, confidence))
    else:
        print_frame(scores, output, exact_text=exact_text)
