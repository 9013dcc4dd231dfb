"""Choosing the edges: every pair is tested, and only those that could pass are held in memory."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from kgbuild.inference.cooccurrence import Floats, above_diagonal, row_blocks
from kgbuild.inference.fit import Fit
from kgbuild.inference.significance import (
    NullDistribution,
    benjamini_yekutieli,
    bonferroni,
    harmonic_sum,
    z_scores,
)
from kgbuild.progress import Progress
from kgbuild.settings import InferSettings

# Called with each block's rows, PMI and standard errors, in order.
BlockWatcher = Callable[[slice, Floats, Floats], None]


def select_edges(
    fit: Fit, domains: Sequence[str], settings: InferSettings, progress: Progress, watch: BlockWatcher | None = None
) -> pd.DataFrame:
    """`row, column, pmi, std_error, q_value` of the significant pairs, in row order."""
    null = NullDistribution(settings.alternative, fit.degrees_of_freedom)
    group = np.unique(domains if settings.fdr_within == "domains" else [""] * len(domains), return_inverse=True)[1]
    sizes = np.bincount(group)
    # The number of tests in each family, by its two groups with the lower first.
    tests = np.triu(np.outer(sizes, sizes), 1) + np.diag(sizes * (sizes - 1) // 2)
    largest_useful_p = settings.fdr / harmonic_sum(tests[tests > 0].min())
    # A little slack, so that rounding cannot lose a pair on the boundary.
    evidence_needed = null.upper_quantile(largest_useful_p / null.tails) - 1e-6

    candidates = []
    blocks = row_blocks(len(domains))
    for rows in progress(blocks, "Testing", len(blocks)):
        pmi, std_error = fit.estimate(rows)
        if watch is not None:
            watch(rows, pmi, std_error)
        chosen = above_diagonal(pmi) & (null.evidence(z_scores(pmi, std_error)) >= evidence_needed)
        if settings.min_pmi:
            # Left out before the correction, as if p were 1, so that the error rate holds for the edges that remain.
            chosen &= null.evidence(pmi) >= settings.min_pmi
        row, column = (np.argwhere(chosen) + rows.start).astype(np.int32).T
        candidates.append(
            pd.DataFrame({"row": row, "column": column, "pmi": pmi[chosen], "std_error": std_error[chosen]})
        )
    pairs = pd.concat(candidates, ignore_index=True)

    log_p = null.log_p(z_scores(pairs["pmi"].to_numpy(), pairs["std_error"].to_numpy()))
    one, other = group[pairs["row"]], group[pairs["column"]]
    family = np.minimum(one, other) * len(sizes) + np.maximum(one, other)
    correct = benjamini_yekutieli if settings.correction == "by" else bonferroni
    q_value = np.ones(len(pairs))
    for each in np.flatnonzero(tests):
        members = family == each
        q_value[members] = np.exp(correct(log_p[members], int(tests.flat[each])))
    return pairs.assign(q_value=q_value)[q_value <= settings.fdr]
