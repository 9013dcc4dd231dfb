"""The commands that use Neo4j. Each imports what it needs when it runs, which keeps `--help` quick."""

import json
import logging
import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kgbuild.cli.output import FormatOption, print_frame
from kgbuild.errors import InputError
from kgbuild.progress import bar

if TYPE_CHECKING:
    from kgbuild.database.server import Running

log = logging.getLogger(__name__)

server = typer.Typer(help="Run kgbuild's own Neo4j server.", no_args_is_help=True)

Uri = Annotated[
    str | None,
    typer.Option(help="Your own server, with its login in NEO4J_USERNAME and NEO4J_PASSWORD. Also NEO4J_URI."),
]

NOT_RUNNING = 3  # The exit status of `neo4j status` and of init scripts.


def load(
    graph: Annotated[Path, typer.Argument(help="A folder that `kgbuild build` wrote.")],
    uri: Uri = None,
    pairs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Known pairs, as for `validate`, to add as KNOWN relationships.")
    ] = None,
) -> None:
    """Replace the graph in Neo4j with the one in a graph folder."""
    from kgbuild import database

    loaded = database.load(graph, pairs=pairs, uri=uri, progress=True)
    known = f", with {loaded.known_pairs:,} known pairs," if pairs else ""
    print(f"Loaded {loaded.nodes:,} nodes and {loaded.edges:,} edges{known} into {loaded.uri}.")


def query(
    name_or_cypher: Annotated[str | None, typer.Argument(help="A name from --list, or a Cypher statement.")] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help='A parameter; repeat for more. For Cypher, a value that reads as JSON (5, 0.05, true, "5") is that.',
        ),
    ] = None,
    output: FormatOption = "table",
    uri: Uri = None,
    write: Annotated[bool, typer.Option("--write", help="Let the query change the database.")] = False,
    list_queries: Annotated[bool, typer.Option("--list", help="Describe the named queries.")] = False,
) -> None:
    """Run a named query, or your own Cypher."""
    from kgbuild import database
    from kgbuild.database import library

    if list_queries:
        for named in library.named_queries().values():
            print(f"{named.name}\n  {named.summary}")
            for parameter in named.parameters:
                print(f"  --param {parameter.name}={parameter.kind.upper()}  {parameter.help}")
        return
    if name_or_cypher is None:
        raise InputError("Give a query's name or some Cypher. `kgbuild query --list` describes the named queries.")
    parameters = parse_parameters(param or [], guess_types=library.look_up(name_or_cypher) is None)
    frame = database.query(name_or_cypher, parameters, uri=uri, write=write, progress=True)
    print_frame(frame, output)
    if frame.empty and not write:
        has_no_edges = name_or_cypher == "neighbours" and int(parameters.get("limit", 1)) > 0
        log.info("The code is in the graph, but has no significant association." if has_no_edges else "No rows.")


def parse_parameters(pairs: Iterable[str], *, guess_types: bool) -> dict[str, Any]:
    """Named queries declare their types. Cypher does not, so its values are read as JSON where they can be."""
    parameters = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise InputError(f"--param takes NAME=VALUE, not {pair!r}.")
        if name in parameters:
            raise InputError(f"--param {name} is given twice. Give it once.")
        parameters[name] = _json_or_text(text) if guess_types and name not in ("code", "name") else text
    return parameters


def _json_or_text(text: str) -> Any:
    if re.fullmatch(r"-?\.[0-9]+", text):  # JSON has no .05, and as text it would quietly match nothing.
        return float(text)
    try:
        return json.loads(text, parse_constant=str)
    except ValueError:
        return text


@server.command()
def start() -> None:
    """Start the server, downloading Neo4j the first time."""
    from kgbuild.database.server import ManagedServer

    managed = ManagedServer()
    _print_running(managed.start(bar), managed.folder)


@server.command()
def stop() -> None:
    """Stop the server. Its graph is kept."""
    from kgbuild.database.server import ManagedServer

    print("Neo4j has stopped." if ManagedServer().stop() else "Neo4j is not running.")


@server.command()
def status() -> None:
    """Say whether the server is running, and where. The exit status is 3 if it is not."""
    from kgbuild.database.server import ManagedServer

    managed = ManagedServer()
    running = managed.status()
    if running is None:
        print("Neo4j is not running. Start it with `kgbuild server start`.")
        raise typer.Exit(NOT_RUNNING)
    _print_running(running, managed.folder)


@server.command()
def env() -> None:
    """Print the server's address and login, for `eval` or a .env file. Starts it if need be."""
    from kgbuild.database.server import USERNAME, ManagedServer

    running = ManagedServer().start(bar)
    for name, value in (("URI", running.uri), ("USERNAME", USERNAME), ("PASSWORD", running.password)):
        print(f"NEO4J_{name}={shlex.quote(value)}")


def _print_running(running: "Running", folder: Path) -> None:
    print(f"Neo4j is running (process {running.pid}).")
    print(f"  Bolt:     {running.uri}")
    print(f"  Browser:  {running.browser}")
    print("  Login:    shown by `kgbuild server env`")
    print(f"  Folder:   {folder}")
