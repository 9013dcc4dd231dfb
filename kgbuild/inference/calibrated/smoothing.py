"""The low-rank estimate of the whitened matrix."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kgbuild.inference.calibrated.whitening import NullModel
from kgbuild.inference.low_rank import Spectrum, leading_spectrum
from kgbuild.linalg.blocks import Block
from kgbuild.linalg.eigensolver import Eigensolver
from kgbuild.linalg.symmetric import Symmetric
from kgbuild.settings.infer_settings import Rank

# The expected count, in Poisson units, at which half of the negative part is taken off.
_ENOUGH_TO_CONTRADICT = 10.0
# Where the negative part is more than this share of the positive one, their difference is mostly the error of the two.
_CANCELLING = 0.6


@dataclass(frozen=True)
class Smoothing:
    """The positive eigenpairs, which are the embeddings, and those of minus the matrix that rise above the noise."""

    positive: Spectrum
    negative: Spectrum

    def block(self, rows: slice, null: NullModel) -> tuple[Block, NDArray[np.bool_]]:
        """The positive part, less what the negative part says against it; and where the two nearly cancel.

        The positive part alone links any two codes that share a partner. The negative part undoes that, in the
        measure that a pair is common enough for its absence to show. It only ever lowers the estimate, so it cannot
        add an edge; the share of it that is merely the logarithm's bias is left out.
        """
        against = np.maximum(self.negative.low_rank(rows) - null.log_bias, 0)
        positive = self.positive.low_rank(rows)
        return positive - against / (1 + _ENOUGH_TO_CONTRADICT / null.information), against > _CANCELLING * positive


def smooth(
    matrix: Symmetric, rank: Rank, threshold: float | None, noise_edge: float, rng: np.random.Generator
) -> Smoothing:
    """Eigenvalues are weighted by 1 - (cut / eigenvalue)^2.

    The cut is the threshold or, if higher, the first eigenvalue left out. A sharp cut through close eigenvalues keeps
    a chance mixture of their eigenvectors, which links codes that have nothing to do with each other. Weights that
    fall smoothly to zero treat close eigenvalues alike.
    """
    solver = Eigensolver(matrix, rng)
    positive = leading_spectrum(solver, np.positive, rank, threshold)
    cut = max([threshold or 0, *positive.leading[positive.rank :][:1]])
    negative = leading_spectrum(solver, np.negative, "auto", max(cut, noise_edge), show_cut=False)
    negative = replace(negative, leading=-negative.leading)
    return Smoothing(*(replace(part, weights=1 - (cut / part.values) ** 2) for part in (positive, negative)))
