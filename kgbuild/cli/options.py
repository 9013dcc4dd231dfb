"""The options that `build` shares with `count` and `infer`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from kgbuild import settings


def _counting(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Counting", **more)


def _inference(help: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel="Inference", **more)


Events = Annotated[
    list[Path], typer.Argument(help="CSV (also gzipped) or Parquet files of patient, date or day, code.")
]
GraphOut = Annotated[Path, typer.Option(metavar="FOLDER", help="The graph folder to write.")]
Dictionary = Annotated[Path | None, typer.Option(metavar="FILE", help="A table of code, name.")]
Load = Annotated[bool, typer.Option("--load", help="Then load the graph into Neo4j.")]

Window = Annotated[int, _counting("Two events at most this far apart occur together.")]
WindowUnit = Annotated[settings.WindowUnit, _counting("Days, or positions in the record as in the paper's model.")]
MinPatients = Annotated[int, _counting("Leave out codes that fewer patients have.")]
MinCount = Annotated[int, _counting("Leave out codes that have fewer events.")]
Folds = Annotated[int, _counting("Groups of patients counted apart, for the patient-level variance.")]
DateFormat = Annotated[str | None, _counting("Such as %d/%m/%Y.", metavar="FORMAT", show_default="recognised")]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Leave out rows whose date is unreadable.", rich_help_panel="Counting")
]

Method = Annotated[
    settings.Method, _inference("calibrated holds its error rate on real records; knit is the paper's method.")
]
Variance = Annotated[
    settings.Variance | None,
    _inference("From the folds, or from the total counts alone.", show_default="patient if there are folds"),
]
Rank = Annotated[str, _inference("The length of the embeddings.", metavar="auto|N")]
RankThreshold = Annotated[
    float | None, _inference("Keep the eigenvalues that reach this size.", show_default="the size of the noise")
]
Fdr = Annotated[float, _inference("The false discovery rate to hold.")]
FdrWithin = Annotated[settings.FdrWithin, _inference("One family of tests, or one for each pair of domains.")]
Correction = Annotated[
    settings.Correction, _inference("Benjamini-Yekutieli, or Bonferroni to hold the chance of any false edge at --fdr.")
]
MinPmi = Annotated[float | None, _inference("An edge also needs a PMI of at least this size.")]
Decoys = Annotated[int, _inference("Estimate the share of false edges in a side run with this many decoy codes.")]
Alternative = Annotated[settings.Alternative, _inference("Test for positive association, or for either sign.")]
Floor = Annotated[float, _inference("The least observed / expected in the empirical PMI, for zero counts.")]
PositivePmi = Annotated[bool, _inference("knit: clip the PMI at 0 and keep positive eigenvalues.", "--positive-pmi")]
Seed = Annotated[int, _inference("For the noise estimate, the decoys and the eigensolver's start.")]
