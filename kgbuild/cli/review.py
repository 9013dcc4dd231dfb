"""The `review` command."""

import logging
from typing import Any

import kgbuild
from kgbuild.cli.options import with_options
from kgbuild.cli.output import ExactTextOption, FormatOption, print_frame
from kgbuild.settings.review_arguments import ReviewArguments

log = logging.getLogger(__name__)


@with_options(ReviewArguments)
def review(output: FormatOption = "table", exact_text: ExactTextOption = False, **arguments: Any) -> None:
    """Accept or reject an edge with a reason, undo that, or list the reviews."""
    reviews = kgbuild.review(**arguments)
    if reviews.empty and output == "table":
        log.info("That pair has no review." if arguments["code"] else "The graph folder has no reviews.")
    else:
        print_frame(reviews, output, exact_text=exact_text)
