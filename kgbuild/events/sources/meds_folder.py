"""Which files of a folder belong to a MEDS data set. Its labels, tasks and earlier stages have the same columns."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kgbuild.privacy.input_path import InputPath

_METADATA = ("codes.parquet", "dataset.json", "subject_splits.parquet", "patient_splits.parquet")
_TRIED = 3


@dataclass
class MedsFolder:
    """`beside` lie with a data set's `data` and `metadata`. Those `outside` are less surely its own."""

    shards: list[InputPath] = field(default_factory=list)
    codes: list[InputPath] = field(default_factory=list)
    beside: list[InputPath] = field(default_factory=list)
    outside: list[InputPath] = field(default_factory=list)


def meds_folder(
    folder: InputPath, files: Sequence[InputPath], is_a_shard: Callable[[InputPath], bool]
) -> MedsFolder | None:
    """None unless shards lie in `data`: in the folder itself, or at any depth with `metadata` beside it."""
    under: defaultdict[Path, list[InputPath]] = defaultdict(list)
    for file in files:
        names = file.real.relative_to(folder.real).parts[:-1]
        for depth in (depth for depth, name in enumerate(names) if name == "data"):
            under[folder.real.joinpath(*names[:depth])].append(file)
    described = {root for root in under if any((root / "metadata" / name).is_file() for name in _METADATA)}
    roots = {root for root in described or under.keys() & {folder.real} if any(map(is_a_shard, under[root][:_TRIED]))}
    if not roots:
        return None
    found = MedsFolder()
    for file in files:
        # A later stage may lie within the data set, so the outermost counts.
        root = next((parent for parent in reversed(file.real.parents) if parent in roots), None)
        within = file.real.relative_to(root) if root else Path()
        if within.parts[:1] == ("data",):
            found.shards.append(file)
        elif within.parent == Path("metadata") and within.name.startswith("codes."):
            found.codes.append(file)
        else:
            (found.beside if root in described else found.outside).append(file)
    return found
