"""The `validate` command."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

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

_FIRST_ROWS = 10
# Each list's heading, and the columns that its first rows are shown with.
_LISTS = {
    "misplaced": ("Codes that sit far from their siblings", "code name misfit parent_name better_name"),
    "contradicted": (
        "Known pairs that the records contradict",
        "source_name target_name finding count expected at_most",
    ),
    "unlisted": ("Strong edges that no ontology has", "source_name target_name direct patients at_least"),
    "local": ("Likely standard codes for local ones", "code name standard standard_name name_similarity cosine"),
}


@with_options(ValidateArguments)
def validate(
    missed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the known pairs that are not edges here, as CSV.")
    ] = None,
    show: Annotated[
        Literal["distances", "misplaced", "contradicted", "unlisted", "local", "is_a"] | None,
        typer.Option(help="Print just this table of the ontology checks, in full. `is_a` is the hierarchy itself."),
    ] = None,
    output: FormatOption = "table",
    exact_text: ExactTextOption = False,
    **arguments: Any,
) -> None:
    """Check the graph and its ontology against each other, or measure how well the graph finds known pairs."""
    import pandas as pd

    inputs = [
        arguments["pairs"],
        arguments["atc_map"],
        arguments["ratings"],
        arguments["hierarchy"],
        *(arguments["compare"] or ()),
    ]
    if missed and missed.resolve() in (path.resolve() for path in inputs if path):
        raise InputError(f"--missed would overwrite {missed}, which is an input. Name another file.")
    arguments["ontology"] |= show is not None
    checks_ontology = ValidateArguments(**arguments).checks_ontology
    result = kgbuild.validate(**arguments, progress=True)
    if missed:
        _write_csv(result.missed, missed, exact_text)
    if not result.table.empty:
        where = f"They are in {missed}." if missed else "--missed FILE writes them out."
        log.info(f"{len(result.missed):,} of {result.scores['known'].sum():,} known pairs are not edges. {where}")
        if not checks_ontology:
            log.info("--ontology also tells which of them the records rule out, and which strong edges no list has.")

    has_only_checks = checks_ontology and result.table.empty and result.ratings.empty
    if show or (has_only_checks and output != "table"):
        print_frame(getattr(result, show or "distances"), output, exact_text=exact_text)
        return
    if output != "table":
        rated = [] if result.ratings.empty else [result.ratings.assign(relation="rated")]
        print_frame(pd.concat([result.table, *rated]), output, exact_text=exact_text)
        return
    sections = [("", result.table), ("", result.ratings), ("Rejected in review", result.rejected), *_overview(result)]
    for number, (heading, table) in enumerate(each for each in sections if not each[1].empty):
        if number:
            print()
        if heading:
            print(heading)
        print_frame(table)


def _overview(result: "kgbuild.Validation") -> Iterator[tuple[str, "pd.DataFrame"]]:
    yield "The graph against the hierarchy", result.distances.drop(columns=["distance", "example"]).round(3)
    for name, (heading, columns) in _LISTS.items():
        table = getattr(result, name)
        first = (table[table["rank"] == 1] if name == "local" else table)[:_FIRST_ROWS]
        yield (
            f"{heading} ({len(first)} of {len(table):,} rows; --show {name} prints all)",
            first[columns.split()].round(2),
        )


def _write_csv(frame: "pd.DataFrame", path: Path, exact_text: bool) -> None:
    from kgbuild.cli.formats import csv_lines

    lines = [f"{line}\n" for line in csv_lines(frame, exact_text=exact_text)]
    try:
        if path.is_file() and path.stat().st_size and not is_signed(path, ",".join(frame.columns[:5]).encode()):
            raise InputError(f"{path} exists and is not a list of missed pairs. Give --missed another file.")
        path.write_text("".join(lines), encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give --missed another file.") from None
