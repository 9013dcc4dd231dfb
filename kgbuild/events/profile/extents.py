"""How many rows and patients a file or a domain has, and over which days."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kgbuild.codes import DOMAINS
from kgbuild.events.patients.facts import Hashes
from kgbuild.events.profile.distinct_patients import DistinctPatients
from kgbuild.events.stream import EventBatch
from kgbuild.support.arrays import Int32s, Int64s
from kgbuild.support.compiled import compiled

_FAR = 1 << 40


@dataclass
class Extent:
    """`rows` are those that gave an event."""

    rows: int = 0
    first: int = _FAR
    last: int = -_FAR
    patients: DistinctPatients = field(default_factory=DistinctPatients)

    def add(self, rows: int, first: int, last: int, patients: Hashes) -> None:
        self.rows, self.first, self.last = self.rows + rows, min(self.first, first), max(self.last, last)
        self.patients.add(patients)

    def include(self, other: "Extent") -> None:
        self.add(other.rows, other.first, other.last, other.patients.smallest())


def by_domain(batch: EventBatch, domain_of_set: NDArray[np.uint8]) -> Iterator[tuple[str, int, int, int, Hashes]]:
    """Each domain in the batch, with its rows, its first and last day, and its patients."""
    spans = np.tile(np.array([0, _FAR, -_FAR]), (len(DOMAINS), 1))
    domains = np.zeros(len(batch.patient_hashes), np.uint8)
    patient, day, code_set = (
        np.require(each, np.int32, ["C", "W"]) for each in (batch.patient, batch.day, batch.code_set)
    )
    _tally(patient, day, code_set, domain_of_set, spans, domains)
    for number, (rows, first, last) in enumerate(spans.tolist()):
        if rows:
            yield DOMAINS[number], rows, first, last, batch.patient_hashes[domains & (1 << number) > 0]


@compiled
def _tally(
    patient: Int32s,
    day: Int32s,
    code_set: Int32s,
    domain_of_set: NDArray[np.uint8],
    spans: Int64s,
    domains: NDArray[np.uint8],
) -> None:
    """Fills in each domain's rows, first day and last day, and a bit for each of a patient's domains."""
    for row in range(len(day)):
        domain = domain_of_set[code_set[row]]
        domains[patient[row]] |= 1 << domain
        spans[domain, 0] += 1
        if day[row] < spans[domain, 1]:
            spans[domain, 1] = day[row]
        if day[row] > spans[domain, 2]:
            spans[domain, 2] = day[row]
