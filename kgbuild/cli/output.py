"""Printing a command's result in the format asked for."""

import io
import logging
import shutil
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kgbuild.settings.graph_arguments import EXACT_TEXT

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Format = Literal["table", "csv", "json"]
FormatOption = Annotated[Format, typer.Option("--format", help="The table rounds; CSV and JSON do not.")]
ExactTextOption = Annotated[bool, typer.Option("--exact-text", help=EXACT_TEXT)]


def print_frame(
    frame: "pd.DataFrame", output: Format = "table", *, named: bool = False, exact_text: bool = False
) -> None:
    """The table of a `named` query leaves out what the graph does not know, and what a terminal has no room for."""
    from kgbuild.cli import formats

    spare: list[str] = []
    if output == "table":
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
        if named:
            frame = formats.without_unknown_columns(frame)
            spare = formats.spare_columns(frame, width) if width else []
        if spare and len(frame) == 1:
            lines, spare = formats.record_lines(frame), []
        else:
            lines = formats.table_lines(frame, width, spare)
    else:
        lines = formats.csv_lines(frame, exact_text=exact_text) if output == "csv" else formats.json_lines(frame)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    print_lines(lines)
    if spare and len(frame):
        log.info("No room for %s. --format csv has every column.", ", ".join(spare))


def print_lines(lines: Iterable[str]) -> None:
    sys.stdout.writelines(f"{line}\n" for line in lines)
    sys.stdout.flush()  # Here Typer ends quietly on a closed pipe; at exit, Python would complain.
