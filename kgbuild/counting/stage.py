"""The `count` stage: events in, the files of a counts folder out."""

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import numba
import numpy as np
from scipy.sparse import csr_array

from kgbuild.counting.folder import COUNTS_FOLDER, ordered_pairs, write_codes, write_folds, write_total
from kgbuild.counting.pairs import count_pairs
from kgbuild.counting.records import Fold, arrange
from kgbuild.errors import InputError
from kgbuild.events.events import Events
from kgbuild.events.triplets import Reading
from kgbuild.progress import Progress, silent
from kgbuild.settings import CountSettings

log = logging.getLogger(__name__)


def write_counts(
    events: Events, reading: Reading, settings: CountSettings, folder: Path, progress: Progress = silent
) -> None:
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as threads:
        records = arrange(events, settings, threads)
        codes = len(records.vocabulary.codes)
        total = _RunningSum()
        fold_patients = []

        def counted_folds() -> Iterator[tuple[int, csr_array]]:
            for fold in progress(records.folds, "Counting", len(records.folds)):
                if (upper := count_pairs(fold, codes, settings, threads)).nnz:
                    total.add(upper)
                    fold_patients.append(len(fold.starts) - 1)
                    yield fold.number, upper

        if settings.folds > 1:
            write_folds(folder, counted_folds())
        else:
            list(counted_folds())
    if not fold_patients:
        raise InputError(
            f"No patient has a pair of events within the window of {settings.window} {settings.window_unit}. "
            "Check the patient and date columns, or change --window."
        )
    upper = total.result()
    write_total(folder, upper)
    write_codes(folder, records.vocabulary)

    warnings = _order_warnings(records.folds) if settings.window_unit == "events" else []
    for warning in warnings:
        log.warning(warning)
    patients = sum(len(fold.starts) - 1 for fold in records.folds)
    used = int(records.vocabulary.events.sum())
    rows = {**reading.rows, "duplicate": records.duplicate_events, "rare_code": records.rare_events, "used": used}
    COUNTS_FOLDER.write_manifest(
        folder,
        {
            "settings": asdict(settings),
            "inputs": reading.inputs,
            "rows": rows,
            "patients": patients,
            "codes": codes,
            "rare_codes": records.rare_codes,
            "pairs": ordered_pairs(upper),
            "folds_used": len(fold_patients),
            "smallest_fold": min(fold_patients),
            "warnings": reading.warnings + warnings,
        },
    )
    log.info(
        f"Counted {used:,} events of {patients:,} patients and {codes:,} codes. Left out {records.duplicate_events:,} "
        f"duplicate rows and {records.rare_codes:,} rare codes ({records.rare_events:,} events)."
    )


class _RunningSum:
    """Adds sparse matrices of like size to each other first, so that a large sum is not copied for every fold."""

    def __init__(self) -> None:
        self._parts: list[csr_array] = []

    def add(self, matrix: csr_array) -> None:
        while self._parts and self._parts[-1].nnz <= 1.5 * matrix.nnz:
            matrix = matrix + self._parts.pop()
        self._parts.append(matrix)

    def result(self) -> csr_array:
        return sum(self._parts[:-1], start=self._parts[-1])


def _order_warnings(folds: list[Fold]) -> list[str]:
    for fold in folds:
        same_day = np.flatnonzero(fold.day[1:] == fold.day[:-1]) + 1
        if not np.isin(same_day, fold.starts).all():
            return [
                "Some events share a day, and --window-unit events takes them in the order of the rows. If that is "
                "not their real order (rows sorted by code, say), it creates false edges: use --window-unit days."
            ]
    return []
