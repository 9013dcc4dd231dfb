"""The `kgbuild` command: its subcommands, its messages and its exit status."""

import io
import logging
import os
import signal
import sys
import traceback
from typing import Annotated

import typer

from kgbuild.cli import (
    build,
    check,
    count,
    demo,
    export,
    features,
    infer,
    load,
    merge,
    pair,
    query,
    report,
    review,
    schema,
    server,
    simulate,
    validate,
    vocab,
)
from kgbuild.errors import KgbuildError
from kgbuild.version import __version__

app = typer.Typer(
    help="Build a clinical knowledge graph whose every edge has passed a statistical test, and serve it from Neo4j.",
    no_args_is_help=True,
    add_completion=False,
    # The decorated traceback can print local variables, and those can hold patient identifiers.
    pretty_exceptions_enable=False,
)
app.command()(demo.demo)
app.command()(check.check)
app.command()(build.build)
app.command()(count.count)
app.command()(merge.merge)
app.command()(infer.infer)
app.command()(pair.pair)
app.command()(features.features)
app.command()(validate.validate)
app.command()(review.review)
app.command()(report.report)
app.command()(export.export)
app.command()(load.load)
app.command()(query.query)
app.command()(schema.schema)
app.command()(simulate.simulate)
app.add_typer(server.server, name="server")
app.add_typer(vocab.vocab, name="vocab")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"kgbuild {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # sys.stderr is looked up each time because a progress bar replaces it while it runs.
        print(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), file=sys.stderr)


def _fault(error: Exception) -> str:
    """For an error that kgbuild did not foresee. A library's message can quote a row of the records."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    hidden = "a fault in kgbuild. Set KGBUILD_DEBUG=1 to see its message, which may quote your records."
    return f"Traceback:\n{frames}{type(error).__name__}: {error if os.environ.get('KGBUILD_DEBUG') else hidden}"


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name or path that the terminal's encoding lacks must not undo a finished job.
        sys.stdout.reconfigure(errors="backslashreplace")
    log = logging.getLogger("kgbuild")
    log.addHandler(_StandardError())
    log.setLevel(logging.INFO)
    # As exceptions, a scheduler's stop and a dropped connection let half-written output be cleared away.
    for stop in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(stop) is not signal.SIG_IGN:
            signal.signal(stop, lambda number, _frame: sys.exit(128 + number))
    try:
        app(prog_name="kgbuild")
    except KgbuildError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: out of memory. Keep fewer codes with a higher --min-patients, or use a larger machine.")
    except Exception as error:
        sys.exit(_fault(error))
