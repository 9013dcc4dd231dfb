"""How a discourse state gives a code: a softmax of its inner products with the embeddings."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.compiled import compiled
from kgbuild.simulation.discourse import Floats


# A matrix product at each step is no faster, and its threads stall badly on a busy machine.
@compiled
def draw_codes(axes: Floats, states: Floats, uniforms: Floats) -> NDArray[np.int64]:
    """One code number for each state and uniform draw. `axes` is the embeddings transposed, rank x codes."""
    rank, codes = axes.shape
    drawn = np.empty(len(states), dtype=np.int64)
    scores, cumulative = np.empty(codes), np.empty(codes)
    for row in range(len(states)):
        scores[:] = 0.0
        for axis in range(rank):
            coordinate = states[row, axis]
            for code in range(codes):
                scores[code] += coordinate * axes[axis, code]
        highest, total = scores.max(), 0.0
        for code in range(codes):
            total += np.exp(scores[code] - highest)
            cumulative[code] = total
        code = 0
        while cumulative[code] < uniforms[row] * total:
            code += 1
        drawn[row] = code
    return drawn
