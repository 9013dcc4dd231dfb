"""How long stages report their progress without knowing about the terminal."""

from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Progress(Protocol):
    """Passes the items through, showing how many of `total` are done."""

    def __call__(self, items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]: ...


def silent(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    return iter(items)


def bar(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """A bar on standard error, or nothing when that is not a terminal."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as display:
        yield from display.track(items, total=total, description=description)
