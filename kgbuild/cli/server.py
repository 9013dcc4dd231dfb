"""The `server` commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import json
import logging
import shlex
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from kgbuild.support.progress import bar

if TYPE_CHECKING:
    from kgbuild.database.server.managed_server import RunningServer

log = logging.getLogger(__name__)

server = typer.Typer(help="Run kgbuild's own Neo4j server.", no_args_is_help=True)

NOT_RUNNING = 3  # The exit status of `neo4j status` and of init scripts.
_MCP_SERVER, _MCP_VERSION = "mcp-neo4j-cypher", "0.6.0"


@server.command()
def start() -> None:
    """Start the server, downloading Neo4j the first time."""
    from kgbuild.database.server.managed_server import ManagedServer

    managed = ManagedServer()
    _print_running(managed.start(bar), managed.folder)


@server.command()
def fetch() -> None:
    """Download Neo4j without starting it, and print its folder, which can be another machine's KGBUILD_MIRROR."""
    from kgbuild.database.server.apoc import install_apoc
    from kgbuild.database.server.jars import install_jars, read_pins
    from kgbuild.database.server.releases import LTS, asked_release

    release = asked_release() or LTS
    folder = install_jars(read_pins(release), bar)
    install_apoc(release)
    print(folder)


@server.command()
def stop() -> None:
    """Stop the server. Its graph is kept."""
    from kgbuild.database.server.managed_server import ManagedServer

    print("Neo4j has stopped." if ManagedServer().stop() else "Neo4j is not running.")


@server.command()
def status() -> None:
    """Say whether the server is running, and where. The exit status is 3 if it is not."""
    from kgbuild.database.server.managed_server import ManagedServer

    managed = ManagedServer()
    running = managed.status()
    if running is None:
        print("Neo4j is not running. Start it with `kgbuild server start`.")
        raise typer.Exit(NOT_RUNNING)
    _print_running(running, managed.folder)


@server.command()
def env() -> None:
    """Print the server's address and login, for `eval` or a .env file. Starts it if need be."""
    from kgbuild.database.server.managed_server import USERNAME, ManagedServer

    running = ManagedServer().start(bar)
    for name, value in (("URI", running.uri), ("USERNAME", USERNAME), ("PASSWORD", running.password)):
        print(f"NEO4J_{name}={shlex.quote(value)}")


@server.command()
def mcp() -> None:
    """Print the settings with which an AI assistant reads the server, through MCP. Starts it if need be."""
    from kgbuild.database.server.managed_server import USERNAME, ManagedServer

    running = ManagedServer().start(bar)
    # An assistant's own PATH is seldom the shell's.
    installed = shutil.which(_MCP_SERVER)
    command = [installed] if installed else [shutil.which("uvx") or "uvx", f"{_MCP_SERVER}@{_MCP_VERSION}"]
    # Without a sample size, its request for the schema is a syntax error.
    options = ["--db-url", running.uri, "--database", "neo4j", "--read-only", "--schema-sample-size", "1000"]
    variables = {"NEO4J_USERNAME": USERNAME, "NEO4J_PASSWORD": running.password, "FASTMCP_CHECK_FOR_UPDATES": "off"}
    entry = {"command": command[0], "args": [*command[1:], *options], "env": variables}
    print(json.dumps({"mcpServers": {"kgbuild": entry}}, indent=2))
    log.warning(
        "ASSOCIATED_WITH has no direction, but the assistant will see it with an arrow, and a query with an arrow "
        "misses edges in silence. Give the assistant the text that `kgbuild schema` prints. "
        "All that it reads, small numbers of patients too, goes to whoever runs its model."
    )


def _print_running(running: "RunningServer", folder: Path) -> None:
    print(f"Neo4j is running (process {running.pid}).")
    print(f"  Version:  {running.version}")
    print(f"  Bolt:     {running.uri}")
    print(f"  Browser:  {running.browser}")
    print("  Login:    shown by `kgbuild server env`")
    print(f"  Folder:   {folder}")
