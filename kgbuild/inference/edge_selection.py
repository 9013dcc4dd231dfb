"""Choosing the edges: every pair is tested, and only those that could pass are kept."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.fit import Estimates, Evidence, Fit
from kgbuild.inference.multiple_testing import benjamini_hochberg, benjamini_yekutieli, bonferroni, harmonic_sum
from kgbuild.inference.p_values import NullDistribution, z_scores
from kgbuild.linalg.blocks import above_diagonal, precision, row_blocks
from kgbuild.linalg.threads import in_parallel
from kgbuild.settings import InferSettings
from kgbuild.support.arrays import Floats
from kgbuild.support.progress import Progress

# Called once with each block's rows and estimates: in any order, and from several threads at a time.
BlockWatcher = Callable[[slice, Estimates], None]
# The pairs of a block that may be edges at all.
Screen = Callable[[slice, Estimates], NDArray[np.bool_]]
Candidates = NDArray[Any]
# `row, column, evidence, pmi, std_error, log_p, q_value`.
EdgeColumns = dict[str, NDArray[Any]]

# So that rounding cannot lose a pair on the boundary.
_SLACK = 1e-5
_NO_TEST = -1
# A real pattern supports many pairs, and noise or bias can support a few. Fewer inferred edges than this stand only in
# a graph that has observed ones, and only if their own counts' intervals are above zero.
_EDGES_OF_A_PATTERN = 20


class CandidateStore(Protocol):
    """Where the candidates wait until all pairs are tested. A list will do."""

    def append(self, candidates: Candidates, /) -> None: ...

    def __iter__(self) -> Iterator[Candidates]: ...


class PairTests:
    """In two steps, for more edges than memory holds: only the candidates' p-values must fit.

    Each test is corrected on its own for the number of all pairs. A pair that an earlier test admitted counts as
    p = 1 in a later one, so that strong edges of one kind do not lower the bar for the other.
    """

    def __init__(self, domains: Sequence[str], settings: InferSettings, fit: Fit, candidates: CandidateStore) -> None:
        self.null = NullDistribution(settings.alternative, fit.degrees_of_freedom)
        self._settings, self._fit, self._candidates = settings, fit, candidates
        names = domains if settings.fdr_within == "domains" else [""] * len(domains)
        self._group = np.unique(names, return_inverse=True)[1].astype(np.uint8)
        sizes = np.bincount(self._group)
        # The number of pairs in each family, by its two groups with the lower first.
        self._pairs = np.triu(np.outer(sizes, sizes), 1) + np.diag(sizes * (sizes - 1) // 2)
        number, tests = precision(len(domains)), (len(fit.tests),)
        of_pair = [("row", "i4"), ("column", "i4"), ("pmi", number)]
        self._record = np.dtype([*of_pair, ("std_error", number, tests), ("log_p", "f8", tests)])

    def test_every_pair(self, progress: Progress, watch: BlockWatcher | None, screen: Screen | None) -> None:
        null, settings, tests = self.null, self._settings, self._fit.tests
        z_needed = [self._z_needed(test) for test in tests]

        def candidates_in(rows: slice) -> Candidates:
            estimates = self._fit.estimate(rows)
            if watch is not None:
                watch(rows, estimates)
            # Other pairs are left out before the correction, as if p were 1, so that the error rate holds for the rest.
            allowed = above_diagonal(pmi := estimates.pmi)
            if settings.min_pmi:
                allowed &= null.evidence(pmi) >= np.float64(settings.min_pmi)
            if screen is not None:
                allowed &= screen(rows, estimates)
            std_errors = [estimates.tests[test] for test in tests]
            passing = [
                allowed & ~np.isnan(std_error) & (null.evidence(z_scores(pmi, std_error)) >= needed)
                for std_error, needed in zip(std_errors, z_needed, strict=True)
            ]
            cells = np.nonzero(np.logical_or.reduce(passing))
            found = np.empty(len(cells[0]), self._record)
            found["row"], found["column"], found["pmi"] = cells[0] + rows.start, cells[1] + rows.start, pmi[cells]
            found["std_error"] = np.column_stack([each[cells] for each in std_errors])
            for place, passes in enumerate(passing):
                z = z_scores(found["pmi"].astype(float), found["std_error"][:, place].astype(float))
                found["log_p"][:, place] = np.where(passes[cells], null.log_p(z), np.nan)
            return found

        blocks = row_blocks(len(self._group))
        for found in progress(in_parallel(candidates_in, blocks), "Testing", len(blocks)):
            self._candidates.append(found)

    def edges(self) -> Iterator[EdgeColumns]:
        """The significant pairs in row order, a block at a time. They can be asked for again."""
        (admitted_by, q_values), end = self._corrected, 0
        for found in self._candidates:
            own = slice(end, end := end + len(found))
            passed = np.flatnonzero(admitted_by[own] != _NO_TEST)
            place = admitted_by[own][passed]
            yield {
                **{name: found[name][passed] for name in ("row", "column")},
                "evidence": np.array(self._fit.tests, np.int8)[place],
                "pmi": found["pmi"][passed].astype(float),
                **{name: found[name][passed, place].astype(float) for name in ("std_error", "log_p")},
                "q_value": q_values[own][passed],
            }

    @cached_property
    def _corrected(self) -> tuple[NDArray[np.int8], Floats]:
        """For each candidate, the place of the test that admits it, and its q-value there."""
        family = np.concatenate([self._family(found) for found in self._candidates])
        admitted_by, q_values = np.full(len(family), _NO_TEST, np.int8), np.empty(len(family))
        for place, test in enumerate(self._fit.tests):
            log_p = np.concatenate([found["log_p"][:, place].copy() for found in self._candidates])
            waiting = (admitted_by == _NO_TEST) & ~np.isnan(log_p)
            for each in np.flatnonzero(self._pairs).tolist():
                members = waiting & (family == each)
                q_values[members] = np.exp(self._correction(test)(log_p[members], int(self._pairs.flat[each])))
            passed = waiting & (q_values <= self._settings.fdr)
            if test == Evidence.INFERRED and passed.sum() < _EDGES_OF_A_PATTERN:
                passed &= self._own_count_supports() & (admitted_by != _NO_TEST).any()
            admitted_by[passed] = place
        return admitted_by, q_values

    def _own_count_supports(self) -> NDArray[np.bool_]:
        place = self._fit.tests.index(Evidence.OBSERVED)
        return np.concatenate([~np.isnan(found["std_error"][:, place]) for found in self._candidates])

    def _correction(self, test: Evidence) -> Callable[[Floats, int], Floats]:
        if self._settings.correction == "bonferroni":
            return bonferroni
        # Smoothed estimates rise and fall together, and such tests need no harmonic sum. It stays as a margin of safety
        # where their noise was only modelled.
        return (
            benjamini_hochberg
            if test == Evidence.INFERRED and self._settings.variance == "patient"
            else benjamini_yekutieli
        )

    def _z_needed(self, test: Evidence) -> float:
        """Below this a pair cannot pass, however many others do."""
        fewest = self._pairs[self._pairs > 0].min()
        largest_useful_p = self._settings.fdr / (1 if test == Evidence.INFERRED else harmonic_sum(fewest))
        boundary = self.null.upper_quantile(largest_useful_p / self.null.tails)
        return boundary - _SLACK * max(abs(boundary), 1)

    def _family(self, found: Candidates) -> NDArray[np.uint8]:
        one, other = self._group[found["row"]], self._group[found["column"]]
        return np.minimum(one, other) * len(self._pairs) + np.maximum(one, other)
