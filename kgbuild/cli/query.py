"""The `query` command."""

import logging
import re
from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.cli.output import ExactTextOption, FormatOption, print_frame
from kgbuild.errors import InputError
from kgbuild.settings.graph_arguments import QuerySettings
from kgbuild.support.bounded_json import JsonLimitError, parse_json

if TYPE_CHECKING:
    import pandas as pd

    from kgbuild.database.query.query_library import NamedQuery

log = logging.getLogger(__name__)


@with_options(QuerySettings)
def query(
    name_or_cypher: Annotated[str | None, typer.Argument(help="A name from --list, or a Cypher statement.")] = None,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(help="What a named query is about: a code, a name, a brand, an ICD code or a class for each."),
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help='A parameter; repeat for more. For Cypher, a value that reads as JSON (5, 0.05, true, "5") is that.',
        ),
    ] = None,
    output: FormatOption = "table",
    exact_text: ExactTextOption = False,
    list_queries: Annotated[bool, typer.Option("--list", help="Describe the named queries.")] = False,
    **settings: Any,
) -> None:
    """Run a named query, or your own Cypher."""
    from kgbuild.database.query.query_library import LIST_KINDS, look_up, query_library

    if list_queries:
        for named in query_library().values():
            print(f"{named.name}\n  {named.summary}")
            for parameter in named.parameters:
                print(f"  --param {parameter.name}={parameter.kind.upper()}  {parameter.help}")
        print("\nCodes and search words can follow the query's name: kgbuild query disease sepsis")
        print("A CODE may be a name or part of one, an abbreviation, a brand, an ICD code or an NDC, or a class.")
        return
    if name_or_cypher is None:
        raise InputError("Give a query's name or some Cypher. `kgbuild query --list` describes the named queries.")
    chosen = look_up(name_or_cypher)
    lists = [parameter.name for parameter in chosen.parameters if parameter.kind in LIST_KINDS] if chosen else []
    parameters = parse_parameters(param or [], guess_types=chosen is None, lists=lists)
    if arguments:
        parameters |= name_arguments(chosen, arguments, parameters)
    frame = kgbuild.query(name_or_cypher, parameters, **settings, progress=True)
    print_frame(frame, output, named=chosen is not None, exact_text=exact_text)
    name = chosen.name if chosen else ""
    if frame.empty:
        # A named query has already said why.
        if not (chosen or settings["write"]):
            log.info("No rows.")
    elif name == "trajectory":
        log.info("Order is not cause. Each step is tested on its own patients, so nobody need have had a whole chain.")
    elif name == "pair" and not frame["is_edge"].all():
        log.info("The pair is no edge here. `kgbuild pair GRAPH CODE CODE` shows its evidence from the graph folder.")
    if chosen and output == "table":
        for note in reading_notes(name, frame):
            log.info(note)


def name_arguments(named: "NamedQuery | None", words: list[str], given: Collection[str]) -> dict[str, Any]:
    """The plain arguments, as the parameters that are still open. A query of one code takes them as one name."""
    from kgbuild.database.query.query_library import LIST_KINDS

    if named is None:
        raise InputError("Cypher takes no plain arguments. Put it in quotes, and give its values with --param.")
    if stray := next(
        (word for word in words if word.partition("=")[0] in {p.name for p in named.parameters} and "=" in word), None
    ):
        raise InputError(f"{stray!r} reads as a parameter. Put --param before it.")
    places = [each for each in named.arguments if each.name not in given]
    if places and places[0].kind in LIST_KINDS:
        return {places[0].name: words}
    if len(places) == len(named.arguments) == 1:
        return {places[0].name: " ".join(words)}
    if len(words) > len(places):
        raise InputError(
            f"The query {named.name} has room for {len(places)} plain arguments here, not {len(words)}. "
            "Put a name of several words in quotes, and give other values with --param NAME=VALUE."
        )
    return {place.name: word for place, word in zip(places, words, strict=False)}


def reading_notes(name: str, frame: "pd.DataFrame") -> Iterator[str]:
    """What a reader of a named query's table could not guess."""
    if name == "explain" and len(frame):
        yield "`direct`, `evidence` and `patients` are of the edge to the first code; other_... of that to the second."
    if name == "classes" and len(frame):
        yield (
            "Of a class's `size` nodes, `linked` have such an edge. That is no test of the class. "
            "A drug is in every class that it has a use in, so one drug can make several rows."
        )
    kinds, directs = (
        frame[[column for column in (own, f"other_{own}") if column in frame]] for own in ("evidence", "direct")
    )
    if kinds.isin(["inferred"]).any(axis=None):
        yield "An inferred edge rests on similar codes, not on its own count. It is a lead, and is never direct."
    if directs.isin([False]).any(axis=None):
        yield "Where `direct` is false, other codes may explain the edge, or the patients may be too few to tell."


def parse_parameters(pairs: Iterable[str], *, guess_types: bool, lists: Collection[str] = ()) -> dict[str, Any]:
    """Named queries declare their types. Cypher does not, so its values are read as JSON where they can be.

    A parameter in `lists` may be repeated.
    """
    texts: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise InputError(f"--param takes NAME=VALUE, not {pair!r}.")
        if name in texts and name not in lists:
            raise InputError(f"--param {name} is given twice. Give it once.")
        texts.setdefault(name, []).append(text)
    if guess_types:
        return {name: text if name in ("code", "name") else _json_or_text(name, text) for name, [text] in texts.items()}
    return {name: given if len(given) > 1 else given[0] for name, given in texts.items()}


def _json_or_text(name: str, text: str) -> Any:
    from kgbuild.database.query.query_library import parameter_past_limit

    if re.fullmatch(r"-?\.[0-9]+", text):  # JSON has no .05, and as text it would quietly match nothing.
        return float(text)
    try:
        return parse_json(text, parse_constant=str)
    except JsonLimitError as error:
        raise parameter_past_limit(name, error) from None
    except ValueError:
        return text
