"""What is counted, and what another tool's counts mean. A counts manifest records these."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from kgbuild.settings.checks import between, check_whole, whole
from kgbuild.settings.option import Option, Settings

# What a code's cell with itself holds: each pair of its events twice, as ours does; each pair once; or something else.
Diagonal = Literal["twice", "once", "ignore"]

check_min_cell = whole(1, 1_000)


@dataclass(frozen=True, kw_only=True)
class CountSettings(Settings):
    HEADING: ClassVar = "Counting"

    window: Annotated[
        int, Option("Two events of one patient occur together if they are at most this far apart.", check=whole(0))
    ] = 30
    window_unit: Annotated[
        Literal["days", "events"],
        Option("Measure the window in days or, as the paper's model does, in positions in the record."),
    ] = "days"
    min_patients: Annotated[
        int, Option("Leave out the codes that fewer patients have.", check=whole(0), may_differ_in_merge=True)
    ] = 10
    min_count: Annotated[
        int, Option("Leave out the codes that have fewer events.", check=whole(0), may_differ_in_merge=True)
    ] = 1
    folds: Annotated[
        int,
        Option(
            "Split the patients into this many groups and count each apart. How the groups differ shows the noise.",
            check=whole(1),
            may_differ_in_merge=True,
        ),
    ] = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.window_unit == "events":
            check_whole("--window", self.window, 1)


@dataclass(frozen=True, kw_only=True)
class CountTableSettings(Settings):
    """These override what a table's layout and its counts suggest."""

    HEADING: ClassVar = "Tables of counts"

    diagonal: Annotated[
        Diagonal | None,
        Option(
            "Whether a code's cell with itself counts each pair of its events twice or once, or is to be ignored.",
            default_means="as the table's layout has it",
        ),
    ] = None
    min_cell: Annotated[
        int | None,
        Option(
            "Counts below this were left out of the table. Give 1 if missing pairs are true zeros.",
            check=check_min_cell,
            default_means="its smallest count, at most 100; 11 for COHD",
        ),
    ] = None
    pairs_per_event: Annotated[
        float | None,
        Option(
            "The sum of the whole symmetric matrix, divided by the number of events that were counted.",
            check=between(0),
            default_means="an estimate that errs high, which costs edges",
        ),
    ] = None
