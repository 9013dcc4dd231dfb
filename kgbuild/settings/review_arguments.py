"""The arguments of `review`."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated

from kgbuild.errors import InputError
from kgbuild.settings.checks import refusal
from kgbuild.settings.graph_arguments import GraphFolder, ServerSettings
from kgbuild.settings.option import Option

_LONGEST = 10_000


def _check_text(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise refusal(name, value, "some text")
    if len(value) > _LONGEST:
        raise refusal(name, len(value), f"at most {_LONGEST:,} characters long")
    return value


_Text = partial(Option, check=_check_text)


@dataclass(frozen=True)
class ReviewArguments(ServerSettings):
    graph: GraphFolder
    code: Annotated[str | None, _Text("One end of the edge: a code, a source code or a name.", given_as="argument")] = (
        None
    )
    other: Annotated[str | None, _Text("The other end.", given_as="argument")] = None
    _: KW_ONLY
    accept: Annotated[str | None, _Text("Accept the edge, for this reason.", metavar="REASON")] = None
    reject: Annotated[str | None, _Text("Reject the edge, for this reason.", metavar="REASON")] = None
    undo: Annotated[bool, Option("Withdraw the edge's verdict.")] = False
    by: Annotated[str | None, _Text("Who the reviewer is.", metavar="NAME")] = None
    sync: Annotated[
        bool, Option("Save the reviews that only Neo4j has in the graph folder, and show the folder's in Neo4j.")
    ] = False

    @property
    def decides(self) -> bool:
        return bool(self.accept or self.reject or self.undo)

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(map(bool, (self.accept, self.reject, self.undo))) > 1:
            raise InputError("An edge has one verdict. Give only one of --accept, --reject and --undo.")
        if (self.decides or self.code or self.other) and not (self.code and self.other):
            raise InputError("A review is of an edge. Give both of its ends after the graph folder.")
