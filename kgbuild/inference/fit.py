"""What a method hands to the tests."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from kgbuild.inference.low_rank import Spectrum
from kgbuild.linalg.blocks import Block


@dataclass(frozen=True)
class Fit:
    """`estimate` gives a block of the low-rank PMI and the same block of its standard errors.

    A method that shrinks its estimates cannot centre intervals on them. It gives `own_counts` for those: blocks of
    each pair's count and baseline, in units that would make the count Poisson.
    """

    spectrum: Spectrum
    estimate: Callable[[slice], tuple[Block, Block]]
    _: KW_ONLY
    rank_threshold: float | None
    noise_eigenvalue: float | None
    degrees_of_freedom: int | None
    warnings: list[str]
    own_counts: Callable[[slice], tuple[Block, Block]] | None = None
    estimated_pairs_per_event: float | None = None
