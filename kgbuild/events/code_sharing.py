"""How many patients share each source code, counted only as far as the gate needs to know."""

import numpy as np
from numpy.typing import NDArray

from kgbuild.events.patients.facts import Hashes
from kgbuild.support.arrays import Int32s, Int64s, first_of_each

# A pair of a code and a patient is one number. Two patients who agree in these bits count as one, which errs safely.
_PATIENT_BITS = np.uint64(40)
_WORTH_SORTING = 1 << 16


class CodeSharing:
    """Codes are numbers from 0. A code's patients are forgotten once there are `enough`."""

    def __init__(self, enough: int) -> None:
        self._enough = enough
        self._patients = np.zeros(0, np.int64)
        self._pairs = [np.empty(0, np.uint64)]
        self._waiting = 0

    def add(self, codes: Int64s, index: Int32s, wanted: NDArray[np.bool_], hashes: Hashes, patient: Int32s) -> None:
        """A row has the code `codes[index[row]]` and the patient `hashes[patient[row]]`."""
        if (more := codes.max(initial=-1) + 1 - len(self._patients)) > 0:
            self._patients = np.pad(self._patients, (0, more))
        if not (rare := self._patients[codes] < self._enough).any():
            return
        rows = np.flatnonzero(rare.take(index) & wanted)
        shifted = codes.astype(np.uint64) << _PATIENT_BITS
        self._pairs.append(shifted[index[rows]] | hashes[patient[rows]] >> (np.uint64(64) - _PATIENT_BITS))
        self._waiting += len(rows)
        if self._waiting > max(len(self._pairs[0]), _WORTH_SORTING):
            self.patients()

    def patients(self) -> Int64s:
        """For each code, its patients, or `enough` if it has more."""
        pairs = np.sort(np.concatenate(self._pairs))
        pairs = pairs[first_of_each(pairs)]
        code = (pairs >> _PATIENT_BITS).astype(np.intp)
        self._patients = np.clip(np.bincount(code, minlength=len(self._patients)), self._patients, self._enough)
        self._pairs, self._waiting = [pairs[self._patients[code] < self._enough]], 0
        return self._patients
