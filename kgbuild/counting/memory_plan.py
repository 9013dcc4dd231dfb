"""How a count fits its memory budget and its disk. The sizes chosen here never change a result."""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.settings import MachineSettings
from kgbuild.support.memory import size_text
from kgbuild.support.parallel import thread_count

log = logging.getLogger(__name__)

DEFAULT_BUDGET = 3_000_000_000
LEAST_BUDGET = 700_000_000

# Measured, in bytes: the libraries and a batch being read, then each step's arrays with those queued behind them.
_FIXED = 550_000_000
_PER_RUN_ROW = 64
_PER_CHUNK_EVENT = 96
_PER_PIECE_EVENT = 80
_PER_BLOCK_CELL = 120
_PER_SUM_CELL = 16
_SPILL_PER_ROW = 16

_RUN_ROWS = 1 << 21
_RUNS = 500
_CHUNK_EVENTS = 1 << 19
_PIECE_EVENTS = 1 << 22
_BLOCK_CELLS = 1 << 19


@dataclass(frozen=True)
class MemoryPlan:
    budget: int
    # Rows sorted by patient and spilled together.
    run_rows: int
    # Events that one thread sorts by day at a time.
    chunk_events: int
    # Events counted together.
    piece_events: int
    # Matrix cells that one thread counts at a time.
    block_cells: int
    # Matrix cells whose running sums are held at once. A larger matrix takes several passes over the records.
    sum_cells: int

    @property
    def sum_bytes(self) -> int:
        return self.sum_cells * _PER_SUM_CELL


def plan_count(rows: int, machine: MachineSettings, folder: Path) -> MemoryPlan:
    """Say what so many rows will cost, or refuse them."""
    budget = machine.memory_budget()
    if budget < LEAST_BUDGET:
        have = "only {} is free" if machine.memory is None else "--memory allows {}"
        cure = "Close other programs, or use a larger machine" if machine.memory is None else "Allow more"
        raise InputError(
            f"Counting needs {size_text(LEAST_BUDGET)} of memory, and {have.format(size_text(budget))}. {cure}."
        )
    if machine.memory is None:
        budget = min(budget, DEFAULT_BUDGET)
    spill, free = rows * _SPILL_PER_ROW, shutil.disk_usage(folder).free
    if spill > free:
        raise InputError(
            f"Counting about {rows:,} rows needs {size_text(spill)} of temporary space beside the output, and "
            f"that disk has {size_text(free)} free. Make room, or give --out a place on a larger disk."
        )
    log.info(
        f"Counting about {rows:,} rows in at most {size_text(budget)} of memory, with about {size_text(spill)} of "
        f"temporary files beside the output ({size_text(free)} free)."
    )
    room, threads = budget - _FIXED, thread_count()
    piece_events = min(_PIECE_EVENTS, room // 4 // _PER_PIECE_EVENT)
    block_cells = min(_BLOCK_CELLS, room // 4 // (_PER_BLOCK_CELL * threads))
    counting = piece_events * _PER_PIECE_EVENT + block_cells * _PER_BLOCK_CELL * threads
    return MemoryPlan(
        budget=budget,
        # Every chunk reads from every run, so very large inputs get longer runs.
        run_rows=min(max(_RUN_ROWS, rows // _RUNS), room // 2 // _PER_RUN_ROW),
        chunk_events=min(_CHUNK_EVENTS, room // 2 // (_PER_CHUNK_EVENT * (threads + 1))),
        piece_events=piece_events,
        block_cells=block_cells,
        sum_cells=(room - counting) // _PER_SUM_CELL,
    )
