"""The `pair` command."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import kgbuild
from kgbuild.cli.output import ExactTextOption, FormatOption, print_frame, print_lines
from kgbuild.errors import InputError

log = logging.getLogger(__name__)

_LISTED = 8


def pair(
    graph: Annotated[Path, typer.Argument(help="A graph folder, as `build` or `infer` wrote it.")],
    code: Annotated[str, typer.Argument(help="Such as PheCode:290.11, or a code's whole name.")],
    others: Annotated[list[str], typer.Argument(help="One or more codes or names to pair it with.")],
    confidence: Annotated[float, typer.Option(help="The level of the interval.")] = 0.95,
    output: FormatOption = "table",
    exact_text: ExactTextOption = False,
) -> None:
    """Show the evidence for any pair, edge or not, with a confidence interval for its PMI."""
    from kgbuild.cli.pair_tables import name_lines, pair_lines

    source = kgbuild.Graph(graph)
    names = dict(zip(source.nodes["code"], source.nodes["name"], strict=True))
    code, *others = (_code_of(text, names) for text in (code, *others))
    scores = source.score([(code, other) for other in others], confidence=confidence)
    if output == "table":
        print_lines(name_lines(scores, names))
        print_lines(pair_lines(scores, source.manifest))
    else:
        print_frame(scores, output, exact_text=exact_text)


def _code_of(text: str, names: dict[str, str]) -> str:
    """A code wins over a name, as in `query`. Text that is neither is left for `score` to refuse."""
    from kgbuild.codes import normalise_code

    if normalise_code(text) in names:
        return text
    found = [code for code, name in names.items() if name and name.strip().lower() == text.strip().lower()]
    if len(found) > 1:
        listed = ", ".join(map(repr, found[:_LISTED])) + (", and more" if len(found) > _LISTED else "")
        raise InputError(f"{len(found):,} codes are named {text!r}: {listed}. Give the code that you mean.")
    if found:
        log.info("%r is %s.", text, found[0])
    return found[0] if found else text
