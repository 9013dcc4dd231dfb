"""What becomes of one source code."""

from typing import NamedTuple


class MappedCode(NamedTuple):
    """The graph's codes for it or, if there are none, why its rows are `skipped`.

    `vocabulary` and `source` are for the coverage, and empty where nothing had to be mapped. A code that is not
    `mapped` may still be kept as a node of its own. `name` is what the records themselves call it, and names its
    node only if enough patients share it. Where one source code is written as several rows, `siblings` has the codes
    of them all. A cell that lists several source codes has each of them in `parts`.
    """

    codes: tuple[str, ...]
    vocabulary: str = ""
    source: str = ""
    mapped: bool = True
    skipped: str = "unmapped"
    problem: str = ""
    name: str = ""
    siblings: tuple[str, ...] = ()
    parts: tuple["MappedCode", ...] = ()


NO_CODE = MappedCode((), skipped="no_code")


def refused(problem: str) -> MappedCode:
    """A code whose rows stop the run, or with --skip-bad-rows are skipped. The reader adds the file and the line."""
    return MappedCode((), mapped=False, skipped="unreadable_code", problem=problem)
