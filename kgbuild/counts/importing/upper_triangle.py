"""From cells in any order and orientation to one upper triangle."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.errors import InputError
from kgbuild.linalg.sparse import upper_triangle


def to_upper_triangle(
    cells: TableCells, codes: Sequence[str], position: NDArray[np.int32]
) -> tuple[csr_array, Literal["one", "both"]]:
    """The upper triangle, and how many triangles were given. A pair listed both ways is counted once."""
    first, second = position[cells.first], position[cells.second]
    # The last bit is the orientation, so a cell sorts next to its mirror image.
    keys = (np.minimum(first, second).astype(np.int64) * len(codes) + np.maximum(first, second)) * 2 + (first > second)
    order = np.argsort(keys)
    keys, counts, diagonal = keys[order], cells.counts[order], (first == second)[order]
    same_pair = keys[1:] // 2 == keys[:-1] // 2
    repeated, equal = keys[1:] == keys[:-1], counts[1:] == counts[:-1]
    mirrored = same_pair & ~repeated
    both = bool(mirrored.any())

    def pair(at: int) -> str:
        cell = int(order[at])
        return f"{cells.place(cell)}: the pair of {codes[first[cell]]} and {codes[second[cell]]}"

    def line(at: int) -> str:
        return cells.place(int(order[at])).rpartition(", ")[2]

    def in_file_order(faulty: NDArray[np.bool_]) -> list[int]:
        return sorted(int(faulty.argmax()) + np.arange(2), key=lambda at: order[at])

    # Mirroring a whole list lists all of its diagonal twice.
    on_diagonal = repeated & equal & diagonal[1:]
    if both and 2 * on_diagonal.sum() == diagonal.sum() == 2 * len(np.unique(keys[diagonal])):
        repeated &= ~on_diagonal
    if repeated.any():
        earlier, later = in_file_order(repeated)
        raise InputError(
            f"{pair(later)} is also on {line(earlier)}. If the rows are copies, remove one; if they are parts of one "
            "count, add them up; if they are for different windows, keep one window."
        )
    if (mirrored & ~equal).any():
        earlier, later = in_file_order(mirrored & ~equal)
        raise InputError(
            f"{pair(later)} has the count {counts[later]:,}, but {counts[earlier]:,} the other way round, on "
            f"{line(earlier)}. Counts must be symmetric: if each is for one order in time, add the two up."
        )
    if both and (alone := ~(np.append(mirrored, False) | np.insert(mirrored, 0, False) | diagonal)).any():
        raise InputError(
            f"{pair(int(alone.argmax()))} has a count one way round only, while the pair on "
            f"{line(int(mirrored.argmax()))} has one both ways. Give every pair once, or every pair both ways; "
            "the file may be cut short."
        )
    kept = np.insert(~same_pair, 0, True)
    rows, columns = np.divmod(keys[kept] // 2, len(codes))
    upper = upper_triangle(np.bincount(rows, minlength=len(codes)), columns.astype(np.int32), counts[kept])
    return upper, "both" if both else "one"
