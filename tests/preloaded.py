"""What the server of `commands.py` does once, so that no command forked from it has to."""

import gc
from importlib import import_module

from numba.core.registry import cpu_target

for module in (
    "cli.main",
    "cli.formats",
    "pipeline.build",
    "pipeline.infer",
    "database.load.loader",
    "database.query.runner",
):
    import_module(f"kgbuild.{module}")
import_module("pyarrow.dataset")

cpu_target.target_context.refresh()  # Or else the first compiled loop of each command would.
gc.freeze()  # A search for garbage would make each fork copy these pages.
