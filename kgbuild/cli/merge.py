"""The `merge` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.settings.pipeline_arguments import MergeArguments


@with_options(MergeArguments)
def merge(**arguments: Any) -> None:
    """Add up the counts of several sites or batches."""
    manifest = kgbuild.merge(**arguments, progress=True).manifest
    print(
        f"Wrote {arguments['out']}: {manifest['codes']:,} codes, {manifest['pairs']:,} co-occurrences, "
        f"{manifest['folds_used']:,} fold(s), from {len(arguments['counts']):,} input(s)."
    )
