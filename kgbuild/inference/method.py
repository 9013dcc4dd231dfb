"""The method, step by step: `fit_counts` estimates every pair, `find_edges` tests them, and `check_edges` checks that.

`patient_evidence.py` then asks of each edge whether it is direct, and which code comes first.
docs/statistics.md explains the steps, and docs/reference/formulas.md has their formulas.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kgbuild.errors import InputError
from kgbuild.inference.calibrated.own_count import PatientCounts
from kgbuild.inference.calibrated.steps import fit_calibrated
from kgbuild.inference.cooccurrence import Cooccurrence
from kgbuild.inference.count_data import CountData
from kgbuild.inference.edge_selection import BlockWatcher, CandidateStore, PairTests
from kgbuild.inference.fit import Estimates, Evidence, Fit
from kgbuild.inference.held_out import HeldOutCheck, check_on_held_out
from kgbuild.inference.impute import impute_hidden_cells
from kgbuild.inference.independence import shuffled_factors
from kgbuild.inference.knit import fit_knit
from kgbuild.inference.pairs_per_event import estimate_pairs_per_event
from kgbuild.inference.siblings import Siblings
from kgbuild.linalg.blocks import in_block_precision, products
from kgbuild.settings import InferSettings
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress

# One long record can lift a few rare codes together, so undamped z-scores have the heavier tails of Student's t.
_TAILS_OF_PLAIN_TOTALS = 50
# The expected count from which a pair is never inferred unless it was seen more often than that.
_COMMON_PAIR = 5


@dataclass(frozen=True)
class FittedCounts:
    """The codes that were fitted and their plain `counts`. `used` are the counts as the method was given them."""

    codes: pd.DataFrame
    counts: Cooccurrence
    used: Cooccurrence
    patient_counts: PatientCounts | None
    # Rows whose inner product is a pair's expected plain count.
    independence: Floats
    siblings: Siblings
    settings: InferSettings
    fit: Fit


def fit_counts(data: CountData, settings: InferSettings, progress: Progress) -> FittedCounts:
    """Embed the codes, and give every pair a low-rank PMI and the standard errors of its tests."""
    # Taken for zeros, cells that were hidden for being small would distort everything after.
    if data.imputed is None and data.min_cell > 1:
        data = replace(data, imputed=impute_hidden_cells(data.total, data.min_cell, settings.seed))
    data = data.without_unpaired_codes()
    settings = with_default_variance(settings, len(data.codes), data.folds)
    strata = None if settings.method == "knit" else data.read_strata("count")
    shown = data.plain().within(strata)
    counts = shown if data.imputed is None else replace(shown, total=shown.total + data.imputed)
    independence, patient_counts = counts.independence(), None
    if settings.method == "calibrated" and data.nothing_recurs:
        independence = _shuffled(counts, strata, data.read_strata("events"))
        patient_counts = PatientCounts(counts, independence)

    if settings.method == "knit":
        fit = fit_knit(counts, settings, progress)
    elif data.read_damped_total is None:
        fit = _fit_plain_totals(shown, counts, data.pairs_per_event, settings, progress)
    else:
        damped = counts.reweighted(data.read_damped_total(), partial(data.read_folds, "damped"))
        counts = damped.within(data.read_strata("damped"))
        fit, _ = fit_calibrated(counts, settings, progress, patient_counts)
    siblings = Siblings(data.siblings, shown)
    if data.has_lab_levels:
        siblings = siblings.with_lab_levels(data.codes["code"].tolist())
    return FittedCounts(data.codes, shown, counts, patient_counts, independence, siblings, settings, fit)


def find_edges(fitted: FittedCounts, candidates: CandidateStore, watch: BlockWatcher, progress: Progress) -> PairTests:
    """Give every pair its p-values, to be corrected for their number.

    `watch` is shown the estimates of all pairs, edges or not, since they are never held at once.
    """
    counts, independence = fitted.counts, in_block_precision(fitted.independence)

    def screen(rows: slice, estimates: Estimates) -> NDArray[np.bool_]:
        allowed = fitted.siblings.allowed(rows, estimates, fitted.fit.degrees_of_freedom)
        if (own_test := estimates.tests.get(Evidence.OBSERVED)) is not None:
            # The tests are of damped counts. The plain count, which users see, must not say the opposite.
            expected = products(independence, rows)
            too_rare_to_say = np.isnan(own_test) & (expected < _COMMON_PAIR)
            allowed &= too_rare_to_say | ((counts.observed(rows) - expected) * estimates.pmi > 0)
        return allowed

    tests = PairTests(fitted.codes["domain"].tolist(), fitted.settings, fitted.fit, candidates)
    tests.test_every_pair(progress, watch, screen)
    return tests


def check_edges(fitted: FittedCounts, progress: Progress) -> HeldOutCheck | None:
    """Run the default method again on half of the patients, and look for its edges in the others."""
    if fitted.settings.method == "knit":
        return None
    domains = fitted.codes["domain"].tolist()
    return check_on_held_out(
        fitted.used, fitted.patient_counts, domains, fitted.siblings.pairs, fitted.settings, progress
    )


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


def _shuffled(counts: Cooccurrence, margins: NDArray[np.int64] | None, events: NDArray[np.int64] | None) -> Floats:
    if margins is None or events is None:
        return shuffled_factors(counts.partners[:, None], counts.self_pairs[:, None])
    return shuffled_factors(margins.astype(float), events.astype(float))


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
    self_pairs = counts.margins / (pairs_per_event or estimate)
    fit, _ = fit_calibrated(replace(counts, self_pairs=self_pairs), settings, progress)
    return replace(fit, degrees_of_freedom=_TAILS_OF_PLAIN_TOTALS, estimated_pairs_per_event=estimate)
