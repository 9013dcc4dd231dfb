"""The `validate` command."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import kgbuild
from kgbuild.cli.output import FormatOption, print_frame
from kgbuild.errors import InputError
from kgbuild.folders import is_signed

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def validate(
    graph: Annotated[Path, typer.Argument(help="A folder that `kgbuild build` wrote.")],
    pairs: Annotated[
        Path | None, _file("code1, code2, relation (similar or related), and optionally category.")
    ] = None,
    phecode_hierarchy: Annotated[
        bool, typer.Option("--phecode-hierarchy", help="Take PheCodes of one branch as similar.")
    ] = False,
    atc_map: Annotated[Path | None, _file("rxcui, atc. Take drugs of one ATC class as similar.")] = None,
    ratings: Annotated[Path | None, _file("code1, code2, rating. Correlate each score with the ratings.")] = None,
    compare: Annotated[
        list[Path] | None, _file("Embeddings as word2vec text, CSV or Parquet. Repeat for more.")
    ] = None,
    compare_model: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A Hugging Face encoder of the names. Repeat for more.")
    ] = None,
    negatives: Annotated[
        Literal["uniform", "frequency"], typer.Option(help="From the same domains, or also of the same frequencies.")
    ] = "uniform",
    seed: Annotated[int, typer.Option(help="For the negatives and the permutations.")] = 0,
    missed: Annotated[Path | None, _file("Write the known pairs that are not edges here, as CSV.")] = None,
    output: FormatOption = "table",
) -> None:
    """Measure how well the graph finds known pairs: AUC and power, for each score and category."""
    import pandas as pd

    inputs = [path.resolve() for path in (pairs, atc_map, ratings, *(compare or ())) if path]
    if missed and missed.resolve() in inputs:
        raise InputError(f"--missed would overwrite {missed}, which is an input. Name another file.")
    result = kgbuild.validate(
        graph,
        pairs,
        phecode_hierarchy=phecode_hierarchy,
        atc_map=atc_map,
        ratings=ratings,
        compare=compare or (),
        compare_model=compare_model or (),
        negatives=negatives,
        seed=seed,
        progress=True,
    )
    if missed:
        _write_csv(result.missed, missed)
    if not result.table.empty:
        where = f"They are in {missed}." if missed else "--missed FILE writes them out."
        log.info(f"{len(result.missed):,} of {result.scores['known'].sum():,} known pairs are not edges. {where}")

    if output != "table":
        rated = [] if result.ratings.empty else [result.ratings.assign(relation="rated")]
        print_frame(pd.concat([result.table, *rated]), output)
        return
    for number, table in enumerate(table for table in (result.table, result.ratings) if not table.empty):
        if number:
            print()
        print_frame(table)


def _write_csv(frame: "pd.DataFrame", path: Path) -> None:
    from kgbuild.cli.formats import csv_lines

    lines = [f"{line}\n" for line in csv_lines(frame)]
    try:
        if path.is_file() and path.stat().st_size and not is_signed(path, ",".join(frame.columns[:5]).encode()):
            raise InputError(f"{path} exists and is not a list of missed pairs. Give --missed another file.")
        path.write_text("".join(lines), encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give --missed another file.") from None
