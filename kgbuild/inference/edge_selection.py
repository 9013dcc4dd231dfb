"""Choosing the edges: every pair is tested, and only those that could pass are kept."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.fit import Fit
from kgbuild.inference.multiple_testing import benjamini_yekutieli, bonferroni, harmonic_sum
from kgbuild.inference.p_values import NullDistribution, z_scores
from kgbuild.inference.siblings import Siblings
from kgbuild.linalg.blocks import Block, above_diagonal, precision, row_blocks
from kgbuild.linalg.threads import in_parallel
from kgbuild.settings import InferSettings
from kgbuild.support.progress import Progress

# Called once with each block's rows, PMI and standard errors: in any order, and from several threads at a time.
BlockWatcher = Callable[[slice, Block, Block], None]
Candidates = NDArray[Any]
# `row, column, pmi, std_error, log_p, q_value`.
EdgeColumns = dict[str, NDArray[Any]]

# So that rounding cannot lose a pair on the boundary.
_SLACK = 1e-5


class CandidateStore(Protocol):
    """Where the candidates wait until all pairs are tested. A list will do."""

    def append(self, candidates: Candidates, /) -> None: ...

    def __iter__(self) -> Iterator[Candidates]: ...


class PairTests:
    """In two steps, for more edges than memory holds: only the candidates' p-values must fit."""

    def __init__(
        self, domains: Sequence[str], settings: InferSettings, freedom: int | None, candidates: CandidateStore
    ) -> None:
        self.null = NullDistribution(settings.alternative, freedom)
        self._settings, self._candidates = settings, candidates
        names = domains if settings.fdr_within == "domains" else [""] * len(domains)
        self._group = np.unique(names, return_inverse=True)[1]
        sizes = np.bincount(self._group)
        # The number of tests in each family, by its two groups with the lower first.
        self._tests = np.triu(np.outer(sizes, sizes), 1) + np.diag(sizes * (sizes - 1) // 2)
        self._found = np.zeros(self._tests.size, int)
        number = precision(len(domains))
        self._fields = [("row", "i4"), ("column", "i4"), ("pmi", number), ("std_error", number), ("log_p", "f8")]

    def test_every_pair(
        self, fit: Fit, progress: Progress, watch: BlockWatcher | None, siblings: Siblings | None
    ) -> None:
        null, settings = self.null, self._settings
        largest_useful_p = settings.fdr / harmonic_sum(self._tests[self._tests > 0].min())
        boundary = null.upper_quantile(largest_useful_p / null.tails)
        evidence_needed = boundary - _SLACK * max(abs(boundary), 1)

        def candidates_in(rows: slice) -> Candidates:
            pmi, std_error = fit.estimate(rows)
            if watch is not None:
                watch(rows, pmi, std_error)
            chosen = above_diagonal(pmi) & (null.evidence(z_scores(pmi, std_error)) >= evidence_needed)
            # These are left out before the correction, as if p were 1, so that the error rate holds for the rest.
            if settings.min_pmi:
                chosen &= null.evidence(pmi) >= np.float64(settings.min_pmi)
            if siblings is not None:
                siblings.rule_out(chosen, rows, pmi, fit)
            row, column = np.divmod(np.flatnonzero(chosen), chosen.shape[1])
            found = np.empty(len(row), self._fields)
            found["row"], found["column"] = row + rows.start, column + rows.start
            found["pmi"], found["std_error"] = pmi[row, column], std_error[row, column]
            found["log_p"] = null.log_p(z_scores(found["pmi"].astype(float), found["std_error"].astype(float)))
            return found

        blocks = row_blocks(len(self._group))
        for found in progress(in_parallel(candidates_in, blocks), "Testing", len(blocks)):
            self._candidates.append(found)
            self._found += np.bincount(self._family(found), minlength=len(self._found))

    def edges_after_correction(self) -> Iterator[EdgeColumns]:
        """The significant pairs in row order, a block at a time."""
        correct = benjamini_yekutieli if self._settings.correction == "by" else bonferroni
        log_values = [np.empty(count) for count in self._found]
        for found, places in self._by_family():
            for family, members, place in places:
                log_values[family][place] = found["log_p"][members]
        for family in np.flatnonzero(self._found).tolist():
            log_values[family] = correct(log_values[family], int(self._tests.flat[family]))
        for found, places in self._by_family():
            q_value = np.empty(len(found))
            for family, members, place in places:
                q_value[members] = np.exp(log_values[family][place])
            passed = q_value <= self._settings.fdr
            yield {
                **{name: found[name][passed] for name in ("row", "column")},
                **{name: found[name][passed].astype(float) for name in ("pmi", "std_error", "log_p")},
                "q_value": q_value[passed],
            }

    def _by_family(self) -> Iterator[tuple[Candidates, list[tuple[int, NDArray[np.bool_], slice]]]]:
        """Each block's candidates, with each family's members and their place among all of that family."""
        seen = np.zeros_like(self._found)
        for found in self._candidates:
            family = self._family(found)
            counts = np.bincount(family, minlength=len(seen))
            present = np.flatnonzero(counts).tolist()
            yield found, [(each, family == each, slice(seen[each], seen[each] + counts[each])) for each in present]
            seen += counts

    def _family(self, found: Candidates) -> NDArray[np.intp]:
        one, other = self._group[found["row"]], self._group[found["column"]]
        return np.minimum(one, other) * len(self._tests) + np.maximum(one, other)
