"""The `count` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.pipeline_arguments import CountArguments


@with_options(CountArguments)
def count(**arguments: Any) -> None:
    """Count how often codes occur together. No patient identifier is written."""
    counts = kgbuild.count(**arguments, progress=True)
    print(f"Wrote {counts.path}: {counts.manifest['codes']:,} codes, {counts.manifest['pairs']:,} co-occurrences.")
