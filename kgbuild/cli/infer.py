"""The `infer` command."""

from typing import Any

import kgbuild
from kgbuild.cli.graph_summary import Load, check_uri_is_used, summarise_and_load
from kgbuild.cli.options import with_options
from kgbuild.settings.graph_arguments import ServerSettings
from kgbuild.settings.pipeline_arguments import InferArguments


@with_options(InferArguments, ServerSettings)
def infer(uri: str | None, load: Load = False, **arguments: Any) -> None:
    """Embed the codes and test every pair, from counts alone."""
    check_uri_is_used(load, uri)
    summarise_and_load(kgbuild.infer(**arguments, progress=True), load=load, uri=uri)
