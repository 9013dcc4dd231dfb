"""The ways that other tools lay out their counts."""

from dataclasses import dataclass
from typing import Literal

from kgbuild.counts.manifest import Unit
from kgbuild.settings.count_settings import Diagonal

Labels = Literal["codes", "indices", "either"]


@dataclass(frozen=True)
class CountLayout:
    """`columns` name the two codes and their count. `min_cell` is the least count that the tool usually keeps."""

    name: str
    columns: tuple[str, ...]
    labels: Labels
    diagonal: Diagonal
    unit: Unit = "pairs"
    min_cell: int | None = None


COHD = CountLayout("COHD", ("concept_id1", "concept_id2", "count"), "either", "ignore", unit="patients", min_cell=11)
LISTS = (
    CountLayout("pairs", ("code1", "code2", "count"), "codes", "twice"),
    CountLayout("ARCH", ("i", "j", "count"), "indices", "once"),
    CountLayout("KESER-i2b2", ("index1", "index2", "count"), "indices", "twice"),
    CountLayout("nlpembeds", ("V1", "V2", "value"), "either", "ignore"),
    COHD,
)
MATRIX = CountLayout("matrix", (), "either", "twice")
