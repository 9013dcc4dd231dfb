"""Events in memory: the form that every source is brought to before counting."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Events:
    """One entry an event, in the order read. `patient` indexes `patient_hashes`, and `code` indexes `codes`."""

    patient: NDArray[np.int32]
    day: NDArray[np.int32]
    code: NDArray[np.int32]
    patient_hashes: NDArray[np.uint64]
    codes: list[str]


def hash_patients(identifiers: Iterable[str]) -> NDArray[np.uint64]:
    """The numbers that deal patients into folds. Stored counts depend on them, so the hash must never change."""
    digests = b"".join(hashlib.blake2b(identifier.encode(), digest_size=8).digest() for identifier in identifiers)
    return np.frombuffer(digests, "<u8")
