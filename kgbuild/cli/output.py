"""Printing a command's result in the format asked for."""

import io
import shutil
import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    import pandas as pd

Format = Literal["table", "csv", "json"]
FormatOption = Annotated[Format, typer.Option("--format", help="The table rounds; CSV and JSON are exact.")]


def print_frame(frame: "pd.DataFrame", output: Format = "table") -> None:
    from kgbuild.cli import formats

    if output == "table":
        lines = formats.table_lines(frame, shutil.get_terminal_size().columns if sys.stdout.isatty() else None)
    else:
        lines = formats.csv_lines(frame) if output == "csv" else formats.json_lines(frame)
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    sys.stdout.writelines(f"{line}\n" for line in lines)
    sys.stdout.flush()  # Here Typer ends quietly on a closed pipe; at exit, Python would complain.
