"""A file of records, which is opened by its real path and is written into messages by a name that passed the gate."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

from kgbuild.privacy.gate import form_of, found_name, typed_name

PARTITION_FOLDER = re.compile(r"([^=]+)=([^=]*)")


@dataclass(frozen=True)
class InputPath(PathLike[str]):
    """`str()` is for errors, and `name` for warnings, which manifests keep. `real` must reach no message.

    `folder` is the folder, as it may be shown, in which the file was found. A file that was named by itself has none.
    """

    real: Path
    shown: str
    name: str
    folder: str | None = None

    @classmethod
    def of(cls, path: "Path | InputPath") -> "InputPath":
        """A file that is about codes and not about patients, such as a map, needs no gate."""
        return path if isinstance(path, InputPath) else cls(path, str(path), path.name)

    @classmethod
    def typed(cls, path: Path) -> Self:
        return cls(path, str(Path(*map(_typed_part, path.parts))), _typed_part(path.name))

    @classmethod
    def found(cls, path: Path, folder: "InputPath", position: int = 0, files: int = 0) -> Self:
        """One of the files under a folder. If its name is hidden, its position from 1 lets the user find it."""
        within = path.relative_to(folder.real)
        parts = Path(*(found_name(_without_value(part)) for part in within.parts))
        shown = str(folder.shown / parts)
        if parts != within:
            shown += f" (file {position:,} of {files:,} by name; name hidden)" if position else " (name hidden)"
        return cls(path, shown, parts.name, folder.folder or folder.name or _typed_part(folder.real.resolve().name))

    def __str__(self) -> str:
        return self.shown

    def __repr__(self) -> str:
        return f"InputPath({self.shown!r})"

    def __fspath__(self) -> str:
        return str(self.real)


AnyPath = Path | InputPath


def _typed_part(name: str) -> str:
    return typed_name(_without_value(name))


def _without_value(name: str) -> str:
    """A partition's value is a cell of the records, so even a short number or a date may identify a patient."""
    return f"{match[1]}={form_of(match[2])}" if (match := PARTITION_FOLDER.fullmatch(name)) else name
