"""The method, step by step: `fit_counts` estimates every pair, and `find_edges` decides which are edges.

docs/statistics.md explains the steps, and docs/reference/formulas.md has their formulas.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from kgbuild.errors import InputError
from kgbuild.inference.calibrated.steps import fit_calibrated
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.count_data import CountData
from kgbuild.inference.edge_selection import BlockWatcher, CandidateStore, EdgeColumns, PairTests
from kgbuild.inference.fit import Fit
from kgbuild.inference.impute import impute_hidden_cells
from kgbuild.inference.knit import fit_knit
from kgbuild.inference.pairs_per_event import estimate_pairs_per_event
from kgbuild.inference.siblings import Siblings
from kgbuild.settings import InferSettings
from kgbuild.support.progress import Progress

# One long record can lift a few rare codes together, so undamped z-scores have the heavier tails of Student's t.
_TAILS_OF_PLAIN_TOTALS = 50


@dataclass(frozen=True)
class FittedCounts:
    """The codes that were fitted, and their plain counts, whichever counts the method used."""

    codes: pd.DataFrame
    counts: Cooccurrence
    siblings: Siblings
    settings: InferSettings
    fit: Fit


def fit_counts(data: CountData, settings: InferSettings, progress: Progress) -> FittedCounts:
    """Embed the codes, and give every pair a low-rank PMI and a standard error."""
    # Taken for zeros, cells that were hidden for being small would distort everything after.
    if data.imputed is None and data.min_cell > 1:
        data = replace(data, imputed=impute_hidden_cells(data.total, data.min_cell, settings.seed))
    data = data.without_unpaired_codes()
    settings = with_default_variance(settings, len(data.codes), data.folds)
    shown = data.plain()
    counts = shown if data.imputed is None else replace(shown, total=shown.total + data.imputed)

    if settings.method == "knit":
        fit = fit_knit(counts, settings, progress)
    elif data.read_damped_total is None:
        fit = _fit_plain_totals(shown, counts, data.pairs_per_event, settings, progress)
    else:
        damped = counts.reweighted(data.read_damped_total(), partial(data.read_folds, "damped"))
        fit = fit_calibrated(damped, settings, progress)
    return FittedCounts(data.codes, shown, Siblings(data.siblings, shown), settings, fit)


def find_edges(
    fitted: FittedCounts, candidates: CandidateStore, watch: BlockWatcher, progress: Progress
) -> Iterator[EdgeColumns]:
    """Give every pair a p-value, correct those for their number, and keep the pairs that pass.

    `watch` is shown the estimates of all pairs, edges or not, since they are never held at once.
    """
    tests = PairTests(fitted.codes["domain"].tolist(), fitted.settings, fitted.fit.degrees_of_freedom, candidates)
    tests.test_every_pair(fitted.fit, progress, watch, fitted.siblings)
    return tests.edges_after_correction()


def with_default_variance(settings: InferSettings, codes: int, folds: int) -> InferSettings:
    """Check the settings against the counts, and fill in the one that depends on them."""
    if settings.rank != "auto" and settings.rank > codes:
        raise InputError(f"--rank {settings.rank} is above the number of codes, {codes}. Give a lower one, or auto.")
    if settings.variance == "patient" and folds < 2:
        raise InputError(
            "--variance patient needs counts in several folds of patients, and these have one. "
            "Count again with --folds 100, or use --variance summary."
        )
    return replace(settings, variance=settings.variance or ("patient" if folds > 1 else "summary"))


def _fit_plain_totals(
    shown: Cooccurrence,
    counts: Cooccurrence,
    pairs_per_event: float | None,
    settings: InferSettings,
    progress: Progress,
) -> Fit:
    """The calibrated method for counts that have no damped layer, and do not say how many events there were."""
    # Imputed cells are drawn independently, so by themselves they would make the windows look empty.
    estimate = max(estimate_pairs_per_event(each.total) for each in ([shown] if counts is shown else [shown, counts]))
    fit = fit_calibrated(replace(counts, self_pairs=counts.margins / (pairs_per_event or estimate)), settings, progress)
    return replace(fit, degrees_of_freedom=_TAILS_OF_PLAIN_TOTALS, estimated_pairs_per_event=estimate)
