"""How a discourse state gives a code: a softmax of its inner products with the embeddings."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.arrays import Floats
from kgbuild.support.compiled import compiled


def draw_codes(axes: Floats, states: Floats, uniforms: Floats) -> NDArray[np.int64]:
    """One code number for each state and uniform draw. `axes` is the embeddings transposed, rank x codes."""
    scores = _inner_products(axes, states)
    scores -= scores.max(axis=1, keepdims=True)
    # NumPy's exponential is vectorised, and Numba's is not.
    return _invert_cumulative(np.exp(scores, out=scores), uniforms)


# The threads of a matrix product at each step stall badly on a busy machine.
@compiled
def _inner_products(axes: Floats, states: Floats) -> Floats:
    rank, codes = axes.shape
    scores = np.zeros((len(states), codes))
    for row in range(len(states)):
        for axis in range(rank):
            coordinate = states[row, axis]
            for code in range(codes):
                scores[row, code] += coordinate * axes[axis, code]
    return scores


@compiled
def _invert_cumulative(weights: Floats, uniforms: Floats) -> NDArray[np.int64]:
    drawn = np.empty(len(weights), dtype=np.int64)
    cumulative = np.empty(weights.shape[1])
    for row in range(len(weights)):
        total = 0.0
        for code in range(len(cumulative)):
            total += weights[row, code]
            cumulative[code] = total
        drawn[row] = np.searchsorted(cumulative, uniforms[row] * total)
    return drawn
