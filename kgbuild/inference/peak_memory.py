"""The memory that a fit needs at its peak, from the sizes of its arrays."""

from kgbuild.inference.low_rank import MAX_AUTOMATIC_RANK
from kgbuild.linalg import blocks
from kgbuild.linalg.eigensolver import solved_in_full
from kgbuild.settings import InferSettings
from kgbuild.support.parallel import thread_count

# Bytes for each stored cell of a sparse matrix.
_COUNT = 12
# One is in use, one is being summed by rows, and two are being read.
_FOLDS_HELD = 4
# Measured: the arrays of a block that are alive at a time, and the Lanczos vectors for each eigenvector.
_TEMPORARY_BLOCKS = 24
_LANCZOS_VECTORS = 9


def peak_bytes(codes: int, cells: int, folds: int, fold_cells: int, settings: InferSettings) -> int:
    """For a total of `cells` stored cells, and folds of `fold_cells` each. An automatic rank is taken at its limit."""
    number, threads = blocks.precision(codes).itemsize, thread_count()
    calibrated, by_folds = settings.method == "calibrated", settings.variance == "patient"
    rank = min(codes, MAX_AUTOMATIC_RANK if settings.rank == "auto" else settings.rank)
    matrix = number * codes * (codes + blocks.PANEL_ROWS) // 2
    vectors = codes * rank

    if solved_in_full(codes, 0 if settings.rank == "auto" else rank):
        solver = 3 * 8 * codes**2
    else:
        basis = min(codes, _LANCZOS_VECTORS * (rank + 20))
        solver = number * basis * codes + 5 * 8 * basis**2
    steps = [matrix + solver + 4 * 8 * vectors, matrix * calibrated + 12 * 8 * vectors]
    held = (1 + calibrated) * _COUNT * cells
    if by_folds:
        influence = matrix + number * cells
        panels = threads * blocks.PANEL_ROWS * codes * (number + 8 * cells / codes**2 * 2)
        reading = _FOLDS_HELD * _COUNT * fold_cells + int(panels)
        # The calibrated method keeps its counts' variances; knit has its influence from the start.
        held += 8 * cells if calibrated else influence
        noise = 8 * cells + matrix + 6 * 8 * codes * folds * calibrated
        variances = matrix + influence * calibrated + (4 * 8 + (8 + max(threads, 4)) * number) * vectors
        steps += [reading + noise, reading + variances]
    return held + max(steps) + threads * _TEMPORARY_BLOCKS * number * min(blocks.BLOCK_CELLS, codes**2)
