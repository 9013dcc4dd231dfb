"""The `features` command."""

from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.cli.output import ExactTextOption, FormatOption, print_frame
from kgbuild.settings.model_arguments import FeaturesArguments


@with_options(FeaturesArguments)
def features(output: FormatOption = "table", exact_text: ExactTextOption = False, **arguments: Any) -> None:
    """List the codes to use as a model's features for one code, best first, and mark those that give it away."""
    rows = kgbuild.features(**arguments)
    if output != "table" or len(rows):
        print_frame(rows, output, named=True, exact_text=exact_text)
