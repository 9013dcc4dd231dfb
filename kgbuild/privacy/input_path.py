"""A file of records, which is opened by its real path and is written into messages by a name that passed the gate."""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Self

from kgbuild.privacy.gate import form_of, found_part, name_of_few, typed_name

PARTITION_FOLDER = re.compile(r"([^=]+)=([^=]*)")
_SHORTEST_IDENTIFIER = 3


@dataclass(frozen=True)
class InputPath(PathLike[str]):
    """`str()` is for errors, and `name` for warnings, which manifests keep. `real` must reach no message.

    `folder` is the folder, as it may be shown, in which the file was found. A file that was named by itself has none.
    `position` lets the user find one of several files though its name `is_hidden`.
    """

    real: Path
    shown: str
    name: str
    folder: str | None = None
    position: str = ""
    is_hidden: bool = False

    @classmethod
    def of(cls, path: "Path | InputPath") -> "InputPath":
        """A file that is about codes and not about patients, such as a map, needs no gate."""
        return path if isinstance(path, InputPath) else cls(path, str(path), path.name)

    @classmethod
    def typed(cls, path: Path, position: int = 0, files: int = 0) -> Self:
        shown, place = Path(*map(_typed_part, path.parts)), f"file {position:,} of {files:,} given" * (files > 1)
        return cls(path, str(shown), shown.name, None, place, is_hidden=bool(place) and shown != path)

    @classmethod
    def found(cls, path: Path, folder: "InputPath", position: int = 0, files: int = 0) -> Self:
        """One of the files under a folder. Positions count from 1."""
        within = path.relative_to(folder.real)
        parts = Path(*(found_part(_without_value(part)) for part in within.parts))
        top = folder.folder or folder.name or _typed_part(folder.real.resolve().name)
        place = f"file {position:,} of {files:,} by name" * bool(position)
        return cls(path, str(folder.shown / parts), parts.name, top, place, is_hidden=parts != within)

    def of_one_patient(self, identifier: str) -> Self:
        """Once the file turns out to be one patient's. Several names may have come from a pattern, unseen."""
        shown = self.shown
        if len(identifier) >= _SHORTEST_IDENTIFIER:
            shown = re.sub(rf"(?i)(?<![0-9]){re.escape(identifier)}(?![0-9])", form_of(identifier), shown)
        if self.position:
            shown = str(Path(shown).with_name(name_of_few(Path(shown).name)))
        if shown == self.shown:
            return self
        return replace(self, shown=shown, name=Path(shown).name, is_hidden=True)

    def __str__(self) -> str:
        return (
            f"{self.shown} ({self.position}{'; ' * bool(self.position)}name hidden)" if self.is_hidden else self.shown
        )

    def __repr__(self) -> str:
        return f"InputPath({str(self)!r})"

    def __fspath__(self) -> str:
        return str(self.real)


AnyPath = Path | InputPath


def _typed_part(name: str) -> str:
    return typed_name(_without_value(name))


def _without_value(name: str) -> str:
    """A partition's value is a cell of the records, so even a short number or a date may identify a patient."""
    return f"{match[1]}={form_of(match[2])}" if (match := PARTITION_FOLDER.fullmatch(name)) else name
