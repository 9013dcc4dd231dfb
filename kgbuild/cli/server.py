"""The `server` commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from kgbuild.support.progress import bar

if TYPE_CHECKING:
    from kgbuild.database.server.managed_server import RunningServer

server = typer.Typer(help="Run kgbuild's own Neo4j server.", no_args_is_help=True)

NOT_RUNNING = 3  # The exit status of `neo4j status` and of init scripts.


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


def _print_running(running: "RunningServer", folder: Path) -> None:
    print(f"Neo4j is running (process {running.pid}).")
    print(f"  Version:  {running.version}")
    print(f"  Bolt:     {running.uri}")
    print(f"  Browser:  {running.browser}")
    print("  Login:    shown by `kgbuild server env`")
    print(f"  Folder:   {folder}")
