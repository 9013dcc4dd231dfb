"""What a method hands to the tests."""

from collections.abc import Callable
from dataclasses import dataclass, field

from kgbuild.inference.cooccurrence import Floats
from kgbuild.inference.spectrum import Spectrum


@dataclass(frozen=True)
class Fit:
    """`estimate` gives a block of the low-rank PMI and the same block of its standard errors."""

    spectrum: Spectrum
    rank_threshold: float | None
    estimate: Callable[[slice], tuple[Floats, Floats]]
    warnings: list[str] = field(default_factory=list)
