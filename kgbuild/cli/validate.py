"""The `validate` command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.cli.output import ExactTextOption, FormatOption, print_frame
from kgbuild.errors import InputError
from kgbuild.settings.graph_arguments import ValidateArguments
from kgbuild.support.folders import is_signed

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


@with_options(ValidateArguments)
def validate(
    missed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the known pairs that are not edges here, as CSV.")
    ] = None,
    output: FormatOption = "table",
    exact_text: ExactTextOption = False,
    **arguments: Any,
) -> None:
    """Measure how well the graph finds known pairs: AUC and power, for each score and category."""
    import pandas as pd

    inputs = [arguments["pairs"], arguments["atc_map"], arguments["ratings"], *(arguments["compare"] or ())]
    if missed and missed.resolve() in (path.resolve() for path in inputs if path):
        raise InputError(f"--missed would overwrite {missed}, which is an input. Name another file.")
    result = kgbuild.validate(**arguments, progress=True)
    if missed:
        _write_csv(result.missed, missed, exact_text)
    if not result.table.empty:
        where = f"They are in {missed}." if missed else "--missed FILE writes them out."
        log.info(f"{len(result.missed):,} of {result.scores['known'].sum():,} known pairs are not edges. {where}")

    if output != "table":
        rated = [] if result.ratings.empty else [result.ratings.assign(relation="rated")]
        print_frame(pd.concat([result.table, *rated]), output, exact_text=exact_text)
        return
    for number, table in enumerate(table for table in (result.table, result.ratings) if not table.empty):
        if number:
            print()
        print_frame(table)


def _write_csv(frame: "pd.DataFrame", path: Path, exact_text: bool) -> None:
    from kgbuild.cli.formats import csv_lines

    lines = [f"{line}\n" for line in csv_lines(frame, exact_text=exact_text)]
    try:
        if path.is_file() and path.stat().st_size and not is_signed(path, ",".join(frame.columns[:5]).encode()):
            raise InputError(f"{path} exists and is not a list of missed pairs. Give --missed another file.")
        path.write_text("".join(lines), encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give --missed another file.") from None
