"""What a method hands to the tests."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from typing import NamedTuple

from kgbuild.inference.low_rank import Spectrum
from kgbuild.linalg.blocks import Block
from kgbuild.support.arrays import Floats


class Evidence(IntEnum):
    """The tests that can admit an edge, in the order in which they are tried. The paper's method has only the last."""

    OBSERVED = 0
    INFERRED = 1
    KNIT = 2


class OwnCounts(NamedTuple):
    """Each pair's count and its baseline under independence, in units that would make the count Poisson."""

    observed: Block
    baseline: Block


@dataclass(frozen=True)
class Estimates:
    """A block's low-rank PMI and standard errors.

    `tests` has the standard errors that give each test's z-scores, with NaN for the pairs that it may not admit.
    """

    pmi: Block
    std_error: Block
    tests: dict[Evidence, Block]
    own: OwnCounts | None = None


@dataclass(frozen=True)
class Fit:
    spectrum: Spectrum
    embeddings: Floats
    estimate: Callable[[slice], Estimates]
    _: KW_ONLY
    tests: tuple[Evidence, ...]
    rank_threshold: float | None
    noise_eigenvalue: float | None
    degrees_of_freedom: int | None
    warnings: list[str]
    estimated_pairs_per_event: float | None = None
