"""How pairs are estimated and tested. A graph's manifest records these."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from kgbuild.errors import InputError
from kgbuild.settings.checks import between, check_between, check_whole, refusal, whole
from kgbuild.settings.option import Option, Settings

Alternative = Literal["greater", "two-sided"]
Correction = Literal["by", "bonferroni"]
Variance = Literal["patient", "summary"]
Rank = int | Literal["auto"]


def _check_rank(name: str, rank: object) -> Rank:
    if rank == "auto":
        return "auto"
    with suppress(ValueError):
        return check_whole(name, int(rank) if isinstance(rank, str) else rank, 1)
    raise refusal(name, rank, "auto or a whole number")


def _check_min_pmi(name: str, least: object) -> float | None:
    return None if least == 0 else check_between(name, least, 0)


@dataclass(frozen=True, kw_only=True)
class InferSettings(Settings):
    HEADING: ClassVar = "Inference"

    method: Annotated[
        Literal["calibrated", "knit"],
        Option("`calibrated` is made for real records. `knit` is the paper's, and gives many false edges on them."),
    ] = "calibrated"
    variance: Annotated[
        Variance | None,
        Option(
            "Measure the noise from the folds of patients, or model it from the total counts alone.",
            default_means="patient if there are folds",
        ),
    ] = None
    rank: Annotated[
        Rank,
        Option(
            "The length of the embeddings. `auto` chooses it from the noise, up to 300.",
            check=_check_rank,
            typed_as=str,
            metavar="auto|N",
        ),
    ] = "auto"
    rank_threshold: Annotated[
        float | None,
        Option("Keep the eigenvalues that reach this size.", check=between(0), default_means="set from the noise"),
    ] = None
    fdr: Annotated[
        float,
        Option("The false discovery rate: the share of the edges of each kind that may be false.", check=between(0, 1)),
    ] = 0.05
    fdr_within: Annotated[
        Literal["all", "domains"],
        Option("Hold the rate over all pairs, or within each pair of domains. It then need not hold overall."),
    ] = "all"
    correction: Annotated[
        Correction,
        Option(
            "`by` is Benjamini-Yekutieli; inferred edges get Benjamini-Hochberg if there are folds. `bonferroni` holds "
            "the chance of any false edge of each kind at that rate instead."
        ),
    ] = "by"
    min_pmi: Annotated[
        float | None,
        Option(
            "An edge also needs a PMI of this size. Other pairs count as p = 1, so the rate holds for what remains.",
            check=_check_min_pmi,
        ),
    ] = None
    alternative: Annotated[
        Alternative, Option("Test for positive association only, or also for codes that avoid each other.")
    ] = "greater"
    floor: Annotated[
        float,
        Option("The least ratio of observed to expected, so that a count of zero has a PMI.", check=between(0, 1)),
    ] = 1e-3
    positive_pmi: Annotated[
        bool, Option("With knit: clip the PMI at 0 and keep positive eigenvalues, as the authors do on real data.")
    ] = False
    seed: Annotated[
        int, Option("Fixes every random draw: for the noise, decoys, hidden cells and the eigensolver.", check=whole(0))
    ] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.positive_pmi and self.method != "knit":
            raise InputError("--positive-pmi belongs to the paper's method. Add --method knit, or leave it out.")
        if self.rank_threshold is not None and self.rank != "auto":
            raise InputError("--rank and --rank-threshold both choose the rank. Give only one.")
