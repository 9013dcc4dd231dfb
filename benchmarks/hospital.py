"""A simulated health system of any size, for timing: `python -m benchmarks.hospital FOLDER --patients 8200`.

Code frequencies span five orders of magnitude and record lengths are log-normal, as in large health systems. Events
come in visits, some of which cluster as admissions do. Each patient has a few conditions and some codes that recur.
"""

import argparse
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

PAPER_CODES = 9_586
PAPER_PATIENTS = 120_518
PAPER_EVENTS_EACH = 2_200

_PREFIXES = ("PheCode", "RXNORM", "CCS", "LOINC", "Lab")
_CODES_IN_A_CONDITION = 60
_CONDITIONS_EACH = 6
_RECURRING_EACH = 12
_EVENTS_IN_A_VISIT = 8
_VISITS_IN_AN_EPISODE = 3
_DAYS = 15 * 365
_EVENTS_AT_ONCE = 4_000_000

Int64s = NDArray[np.int64]


class Hospital:
    def __init__(self, codes: int, events_each: int, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.events_each = events_each
        self.conditions = max(1, codes // _CODES_IN_A_CONDITION)
        rank = np.arange(codes)
        frequency = self.rng.permutation((rank + 30.0) ** -1.25 * np.exp(-3.2 * rank / codes))
        # A condition is a run of codes, so one draw from the cumulative frequencies serves with or without one.
        self.cumulative = np.concatenate([[0], np.cumsum(frequency)]) / frequency.sum()
        self.first_codes = np.linspace(0, codes, self.conditions + 1).astype(int)
        self.bounds = self.cumulative[self.first_codes]
        self.names = pa.array([f"{_PREFIXES[each % 5]}:{100 + each}" for each in self.rng.permutation(codes)])

    def codes_by_condition(self) -> list[Int64s]:
        return np.split(np.arange(len(self.names)), self.first_codes[1:-1])

    def records(self, patients: int) -> tuple[Int64s, Int64s, Int64s]:
        """Each event's patient, day and code."""
        rng = self.rng
        lengths = np.ceil(self.events_each * rng.lognormal(-0.5, 1, patients)).astype(int)
        patient = np.repeat(np.arange(patients), lengths)
        starts_record = np.diff(patient, prepend=-1) > 0
        starts_visit = starts_record | (rng.random(len(patient)) < 1 / _EVENTS_IN_A_VISIT)
        starts_episode = starts_record | (starts_visit & (rng.random(len(patient)) < 1 / _VISITS_IN_AN_EPISODE))
        visit, episode = np.cumsum(starts_visit) - 1, np.cumsum(starts_episode) - 1
        day = rng.integers(_DAYS, size=episode[-1] + 1)[episode] + rng.integers(10, size=visit[-1] + 1)[visit]

        own = np.searchsorted(self.bounds, rng.random((patients, _CONDITIONS_EACH)), side="right") - 1
        condition = own[patient, rng.integers(_CONDITIONS_EACH, size=episode[-1] + 1)[episode]]
        kind, place = rng.random(len(patient)), rng.random(len(patient))
        place = np.where(kind < 0.35, self.bounds[condition] + place * np.diff(self.bounds)[condition], place)
        recurring = rng.random((patients, _RECURRING_EACH))[patient, rng.integers(_RECURRING_EACH, size=len(patient))]
        code = np.searchsorted(self.cumulative[:-1], np.where(kind > 0.85, recurring, place), side="right") - 1
        return patient, day, code


def write_hospital(
    folder: Path,
    patients: int,
    *,
    codes: int = PAPER_CODES,
    events_each: int = PAPER_EVENTS_EACH,
    files: int = 1,
    seed: int = 0,
) -> list[Path]:
    """Parquet files with every patient spread over all of them, and the rows of each row group shuffled."""
    folder.mkdir(parents=True, exist_ok=True)
    hospital = Hospital(codes, events_each, seed)
    schema = pa.schema({"patient": pa.int64(), "day": pa.int32(), "code": pa.string()})
    paths = [folder / f"events-{number}.parquet" for number in range(files)]
    writers = [pq.ParquetWriter(path, schema) for path in paths]
    step = max(1, _EVENTS_AT_ONCE // events_each)
    for first in range(0, patients, step):
        patient, day, code = hospital.records(min(step, patients - first))
        if first == 0:
            # The rarest codes might otherwise never be drawn.
            code[hospital.rng.choice(len(code), codes, replace=False)] = np.arange(codes)
        for writer, rows in zip(writers, np.array_split(hospital.rng.permutation(len(code)), files), strict=True):
            writer.write_table(
                pa.table([first + patient[rows], day[rows], hospital.names.take(code[rows])], schema=schema)
            )
    for writer in writers:
        writer.close()
    return paths


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--patients", type=int, default=8_200)
    parser.add_argument("--codes", type=int, default=PAPER_CODES)
    parser.add_argument("--events-each", type=int, default=PAPER_EVENTS_EACH)
    parser.add_argument("--files", type=int, default=1)
    write_hospital(**vars(parser.parse_args()))
