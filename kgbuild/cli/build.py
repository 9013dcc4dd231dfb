"""The `build` command."""

from typing import Any

import kgbuild
from kgbuild.cli.graph_summary import Load, check_uri_is_used, summarise_and_load
from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import ServerSettings
from kgbuild.settings.pipeline_arguments import BuildArguments


@with_options(BuildArguments, ServerSettings)
def build(uri: str | None, load: Load = False, **arguments: Any) -> None:
    """Turn patient records into a graph folder: count, then infer."""
    check_uri_is_used(load, uri)
    summarise_and_load(kgbuild.build(**arguments, progress=True), load=load, uri=uri)
