"""Hiding the small cells of a counts folder before it leaves a site.

Whatever adds hidden cells up could give them back by subtraction, so it goes too. What stays is listed here, so
that a field which is later added to the manifest is withheld unless someone decides otherwise.
"""

import re
from pathlib import Path

import numpy as np

from kgbuild.counts.cell_files import write_plain_cells
from kgbuild.counts.counts_folder import (
    Counts,
    read_names,
    read_siblings,
    read_total,
    stated_pairs_per_event,
    write_codes,
    write_siblings,
)
from kgbuild.counts.manifest import FOLDS, SIBLINGS, STRATA, TOTAL, write_counts_manifest
from kgbuild.counts.reindex import positions_of_kept, reindexed, reindexed_pairs
from kgbuild.errors import InputError
from kgbuild.linalg.sparse import grand_total


def suppress(folder: Path, min_cell: int) -> None:
    """Rewrite a draft folder so that it holds no count from 1 to `min_cell` - 1."""
    if min_cell == 1:
        return
    counts = Counts(folder)
    manifest, names = counts.manifest, read_names(counts)
    kept = counts.codes["patients"].to_numpy() >= min_cell
    position = positions_of_kept(kept)
    codes = counts.codes["code"][kept].tolist()
    siblings = reindexed_pairs(read_siblings(counts), position)

    total = reindexed(read_total(counts, "count"), position, len(codes))
    on_diagonal = np.repeat(np.arange(len(codes)), np.diff(total.indptr)) == total.indices
    # The diagonal counts each pair twice.
    total.data = np.where(total.data < min_cell * (1 + on_diagonal), 0, total.data)
    if not total.data[~on_diagonal].any():
        raise InputError(
            f"--min-cell {min_cell} leaves no pair of codes. Give more records, a wider --window or broader codes."
        )
    total.eliminate_zeros()

    for name in (FOLDS, SIBLINGS, STRATA):
        (folder / name).unlink(missing_ok=True)
    write_plain_cells(folder / TOTAL, total)
    write_codes(folder, codes, None, None, names)
    write_siblings(folder, siblings)
    # A warning with a digit in it may hold a count, a line's number or a rare code.
    warnings = [warning for warning in manifest["warnings"] if not re.search(r"\d", warning)]
    # Always, since that there was one can hang on a small count too.
    warnings.append("Any warnings that held numbers were shown where the counts were made, and withheld.")
    patients = (manifest["patients"] or 0) // min_cell * min_cell
    least_patients = max(manifest["settings"]["min_patients"], min_cell)
    write_counts_manifest(
        folder,
        {
            "settings": manifest["settings"] | {"min_patients": least_patients, "folds": 1, "min_cell": min_cell},
            "inputs": [{"file": each["file"], "sha256": each["sha256"]} for each in manifest["inputs"]],
            "mapping": _files_only(manifest.get("mapping", {})),
            "rows": {},
            "patients": patients,
            "codes": len(codes),
            "rare_codes": None,
            "pairs": grand_total(total),
            "damped_pairs": None,
            "pairs_per_event": stated_pairs_per_event(counts),
            "sibling_pairs": len(siblings),
            "folds_used": 1,
            "smallest_fold": patients,
            "warnings": warnings,
        },
    )


def _files_only(mapping: dict[str, object]) -> dict[str, object]:
    """The maps that were used, without their coverage, which tallies rows and names unmapped codes."""
    return {
        key: [{"file": each["file"], "sha256": each["sha256"]} for each in value]
        for key, value in mapping.items()
        if isinstance(value, list) and all(isinstance(each, dict) and {"file", "sha256"} <= set(each) for each in value)
    }
