"""What a graph will cost in memory and disk, said before the work starts."""

import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import comb
from pathlib import Path

import pyarrow.parquet as pq

from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.manifest import COUNTS_FOLDER, FOLDS, TOTAL
from kgbuild.errors import InputError
from kgbuild.inference.low_rank import MAX_AUTOMATIC_RANK
from kgbuild.inference.method import with_default_variance
from kgbuild.inference.peak_memory import peak_bytes
from kgbuild.settings import InferSettings, MachineSettings
from kgbuild.support.memory import size_text

log = logging.getLogger(__name__)

# Measured, in bytes: the libraries and their buffers, and an edge in its file.
_FIXED = 400_000_000
_PER_EDGE = 100


@dataclass(frozen=True)
class Cost:
    """In bytes. The disk is without the edges, whose number cannot be known beforehand."""

    memory: int
    disk: int


def cost_of(source: Counts, settings: InferSettings) -> Cost:
    codes, folds = len(source.codes), source.manifest["folds_used"]
    settings = with_default_variance(settings, codes, folds)
    fold_cells = _cells(source.path / FOLDS) // folds if settings.variance == "patient" else 0
    return _cost(codes, _cells(source.path / TOTAL), folds, fold_cells, settings)


def _cost(codes: int, cells: int, folds: int, fold_cells: int, settings: InferSettings) -> Cost:
    memory = _FIXED + peak_bytes(codes, cells, folds, fold_cells, settings)
    rank = min(codes, MAX_AUTOMATIC_RANK if settings.rank == "auto" else settings.rank)
    per_pair = 23 if settings.method == "calibrated" else 15
    return Cost(memory, per_pair * comb(codes, 2) + 8 * rank * codes)


def check_cost(source: Counts, settings: InferSettings, machine: MachineSettings, folder: Path) -> None:
    """Say what the graph will cost, or refuse it."""
    log.info(_checked(len(source.codes), lambda each: cost_of(source, each), settings, machine, folder))


def check_least_cost(codes: int, folds: int, settings: InferSettings, machine: MachineSettings, folder: Path) -> None:
    """Before any pair is counted, refuse a graph that could not fit even if no cell had a count."""
    _checked(
        codes,
        lambda each: _cost(codes, 0, folds, 0, with_default_variance(each, codes, folds)),
        settings,
        machine,
        folder,
    )


def _checked(
    codes: int,
    cost_with: Callable[[InferSettings], Cost],
    settings: InferSettings,
    machine: MachineSettings,
    folder: Path,
) -> str:
    cost, budget, free = cost_with(settings), machine.memory_budget(), shutil.disk_usage(folder).free
    job = f"Testing the pairs of {codes:,} codes"
    fewer = "count again with a higher --min-patients or --min-count, or with broader codes"
    if cost.memory > budget:
        have = "the machine has only {} free" if machine.memory is None else "--memory allows {}"
        cures = ["Use a machine with more free memory" if machine.memory is None else "Allow more"]
        lighter = {
            "--rank 100": replace(settings, rank=min(100, codes), rank_threshold=None),
            "--variance summary": replace(settings, variance="summary"),
        }
        for option, changed in lighter.items():
            if (less := cost_with(changed).memory) <= budget:
                cures.append(f"give {option}, which needs {size_text(less)} and changes the graph")
        if budget > _FIXED:
            cures.append(f"or {fewer}")
        raise InputError(
            f"{job} needs about {size_text(cost.memory)} of memory, and {have.format(size_text(budget))}. "
            f"{'; '.join(cures)}."
        )
    if cost.disk > free:
        raise InputError(
            f"{job} needs about {size_text(cost.disk)} for the graph folder, and that disk has {size_text(free)} free. "
            f"Make room; give --out a place on a larger disk; or {fewer}."
        )
    return (
        f"{job} in about {size_text(cost.memory)} of memory. The graph takes about {size_text(cost.disk)} of disk "
        f"({size_text(free)} free), and {_PER_EDGE} MB more for a million edges."
    )


def _cells(path: Path) -> int:
    with COUNTS_FOLDER.reading(path):
        return int(pq.read_metadata(path).num_rows)
