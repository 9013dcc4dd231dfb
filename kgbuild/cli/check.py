"""The `check` command."""

import json
from dataclasses import asdict
from typing import Annotated, Any, Literal

import typer

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.cli.output import print_lines
from kgbuild.settings.pipeline_arguments import CheckArguments

_Format = Annotated[Literal["table", "json"], typer.Option("--format", help="For people, or for programs.")]


@with_options(CheckArguments)
def check(output: _Format = "table", **arguments: Any) -> None:
    """Say what records hold and what looks wrong in them, before a long run. Exits with 1 if a build would stop."""
    profile = kgbuild.check(**arguments, progress=True)
    print_lines([json.dumps(asdict(profile), indent=2) if output == "json" else str(profile)])
    if profile.errors:
        raise typer.Exit(1)
