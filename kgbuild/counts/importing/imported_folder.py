"""From the cells of a table or a matrix to the files of a counts folder."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kgbuild.counts.cell_files import write_plain_cells
from kgbuild.counts.counts_folder import Counts, write_codes
from kgbuild.counts.importing.count_layouts import CountLayout
from kgbuild.counts.importing.labels import resolve_labels
from kgbuild.counts.importing.table_cells import TableCells
from kgbuild.counts.importing.upper_triangle import to_upper_triangle
from kgbuild.counts.manifest import TOTAL, CountsFields, InputFile, write_counts_manifest
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary
from kgbuild.linalg.sparse import grand_total
from kgbuild.settings.count_settings import CountTableSettings

_LARGEST_TOTAL = 2.0**61
_LARGEST_USUAL_MIN_CELL = 100


def write_imported(
    cells: TableCells, name: str, source: InputFile, folder: Path, dictionary: Dictionary, settings: CountTableSettings
) -> Counts:
    """`name` stands for the table in messages."""
    layout = cells.layout
    if not (cells.first != cells.second).any():
        raise InputError(f"{name} has no count above zero for two different codes. Check that it is the whole table.")
    if cells.counts.sum(dtype=float) > _LARGEST_TOTAL:
        raise InputError(f"{name}: the counts add up to more than {_LARGEST_TOTAL:.0e}. Check that they are counts.")
    codes, position = resolve_labels(name, cells, dictionary)
    total, triangles = to_upper_triangle(cells, codes, position)

    on_diagonal = np.repeat(np.arange(len(codes)), np.diff(total.indptr)) == total.indices
    min_cell = settings.min_cell or _apparent_min_cell(total.data[~on_diagonal], len(codes), layout)
    diagonal = settings.diagonal or layout.diagonal
    total.data[on_diagonal] *= {"twice": 1, "once": 2, "ignore": 0}[diagonal]
    total.eliminate_zeros()

    write_plain_cells(folder / TOTAL, total)
    write_codes(folder, codes, None, None, dictionary.names)
    fields: CountsFields = {
        "settings": {"folds": 1, "min_cell": min_cell if min_cell > 1 else None},
        "origin": {
            "layout": layout.name,
            "unit": layout.unit,
            "triangles": triangles,
            "diagonal": diagonal if on_diagonal.any() else "absent",
        },
        "inputs": [source],
        "rows": {"read": cells.rows},
        "patients": None,
        "codes": len(codes),
        "rare_codes": None,
        "pairs": grand_total(total),
        "damped_pairs": None,
        "folds_used": 1,
        "smallest_fold": None,
        "warnings": cells.warnings,
    }
    if settings.pairs_per_event is not None:
        fields["pairs_per_event"] = fields["settings"]["pairs_per_event"] = settings.pairs_per_event
    write_counts_manifest(folder, fields)
    return Counts(folder)


def _apparent_min_cell(counts: NDArray[np.int64], codes: int, layout: CountLayout) -> int:
    """Pairs that are missing where no count is small were hidden, not unseen."""
    if len(counts) == codes * (codes - 1) // 2:
        return 1
    # COHD adds noise after hiding, so some counts fall below its limit, but far fewer than would be there by nature.
    if layout.min_cell and (counts == 1).sum() < (counts == layout.min_cell).sum():
        return max(layout.min_cell, min(int(counts.min()), _LARGEST_USUAL_MIN_CELL))
    return min(int(counts.min()), _LARGEST_USUAL_MIN_CELL)
