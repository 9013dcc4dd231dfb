"""What a run may use and show. None of it changes a result beyond rounding, so no manifest records it."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from kgbuild.settings.checks import refusal, whole
from kgbuild.settings.option import Option, Settings
from kgbuild.support.memory import bytes_in, free_memory
from kgbuild.support.progress import Progress, bar, silent


def _check_memory(name: str, size: str | int) -> str | int:
    if not bytes_in(size):
        raise refusal(name, size, "a size with its unit, such as 6GB or 500MB")
    return size


@dataclass(frozen=True, kw_only=True)
class MachineSettings(Settings):
    HEADING: ClassVar = "Machine"

    memory: Annotated[
        str | int | None,
        Option(
            "The most memory to use, such as 6GB.",
            in_python="A number is in bytes.",
            check=_check_memory,
            default_means="what is free",
            typed_as=str,
            metavar="SIZE",
        ),
    ] = None
    threads: Annotated[
        int | None, Option("The most threads to use.", check=whole(1), default_means="one for each core")
    ] = None

    def memory_budget(self) -> int:
        return free_memory() if self.memory is None else bytes_in(self.memory)


@dataclass(frozen=True, kw_only=True)
class ClusterSettings(Settings):
    HEADING: ClassVar = "Machine"

    scheduler: Annotated[
        str | None, Option("Count pairs on the Dask cluster whose scheduler has this address.", metavar="ADDRESS")
    ] = None


@dataclass(frozen=True, kw_only=True)
class ProgressSettings(Settings):
    progress: Annotated[bool, Option("Show progress bars, on a terminal.", given_as="python only")] = False

    @property
    def progress_bar(self) -> Progress:
        return bar if self.progress else silent
