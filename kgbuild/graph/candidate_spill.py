"""Keeping the candidate edges on disk while the other pairs are tested."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from kgbuild.inference.edge_selection import Candidates


class CandidateSpill:
    """Arrays in an open file, read back in the order in which they came. All must come before any is read."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._kinds: list[tuple[int, np.dtype[Any]]] = []

    def append(self, candidates: Candidates, /) -> None:
        self._file.write(candidates.tobytes())
        self._kinds.append((len(candidates), candidates.dtype))

    def __iter__(self) -> Iterator[Candidates]:
        self._file.seek(0)
        for length, dtype in self._kinds:
            yield np.frombuffer(self._file.read(length * dtype.itemsize), dtype)
