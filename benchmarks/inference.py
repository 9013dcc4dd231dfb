"""Times `kgbuild infer` as a whole process, against baselines from the same run.

    python -m benchmarks.inference summary    # one total matrix, against numpy.linalg.eigh
    python -m benchmarks.inference folds      # 100 folds, against the bare matrix products
    python -m benchmarks.inference large      # the memory that 30,000 codes take

The counts are simulated, and kept for later runs if --data names a folder.
"""

import argparse
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import kgbuild
from benchmarks.hospital import PAPER_CODES, write_hospital
from benchmarks.measuring import Measured, run_measured
from kgbuild.counts.counts_folder import Counts
from kgbuild.graph.cost import cost_of
from kgbuild.inference.pmi import empirical_pmi
from kgbuild.settings import InferSettings

RANK = 100
FOLDS = 100
_PATIENTS = 8_200
_LARGE_CODES = 30_000
_LARGE_PATIENTS = 25_000
_METHODS = ("knit", "calibrated")
# Enough for the compiled loops of large vocabularies.
_WARM_UP_CODES = 2_600


def summary(data: Path, codes: int, patients: int) -> None:
    counts = _counts(data, codes, patients, folds=1)
    runs = {method: _infer(counts, method=method, variance="summary", rank=RANK)[0] for method in _METHODS}
    observed = counts.matrix().toarray().astype(float)
    margins = observed.sum(axis=1)
    pmi = empirical_pmi(observed, np.outer(margins, margins) / margins.sum(), InferSettings.floor)
    baseline = _seconds(lambda: np.linalg.eigh(pmi))
    print(f"numpy.linalg.eigh of the PMI matrix, in double precision: {baseline:.1f} s")
    for method, run in runs.items():
        print(f"{method}: 1/{baseline / run.seconds:.1f} of that (target: 1/6, and 2.5 GB)")


def folds(data: Path, codes: int, patients: int) -> None:
    counts = _counts(data, codes, patients, folds=FOLDS)
    for rank in (RANK, "auto"):
        run, found = _infer(counts, rank=rank)
        baseline = _bare_products(len(counts.codes), found, counts.manifest["folds_used"])
        print(f"rank {found}: {run.seconds / baseline:.2f} times the bare products, {baseline:.1f} s (target: 3)")


def large(data: Path, codes: int, patients: int) -> None:
    counts = _counts(data, codes, patients, folds=1)
    for method in _METHODS:
        run, _ = _infer(counts, method=method, variance="summary", rank=RANK)
        print(f"{method}: {run.peak_bytes / 8e9:.0%} of the target of 8 GB")


def _bare_products(codes: int, rank: int, folds: int) -> float:
    """The two single-precision products that each fold needs, as whole matrices on all cores, best of five.

    One is W U, codes x codes by codes x rank. The other is P W + W P, codes x 2 rank by 2 rank x codes, of which
    half the time counts since only its upper triangle is needed. Nothing else counts: not the eigenvectors, the
    noise, the products of rank x rank, or the estimates themselves.
    """
    rng = np.random.default_rng(0)
    square, narrow, left, right = (
        rng.standard_normal((codes, width), np.float32) for width in (codes, rank, 2 * rank, 2 * rank)
    )
    change = square.copy()
    first = min(_seconds(lambda: square @ narrow) for _ in range(5))
    second = min(_seconds(lambda: np.matmul(left, right.T, out=change)) for _ in range(5))
    return folds * (first + second / 2)


def _counts(data: Path, codes: int, patients: int, folds: int) -> Counts:
    events, out = data / f"events-{codes}-{patients}", data / f"counts-{codes}-{patients}-{folds}"
    if not out.exists():
        kgbuild.count(write_hospital(events, patients, codes=codes), out, folds=folds, min_patients=1)
        shutil.rmtree(events)
    return Counts(out)


def _infer(counts: Counts, *, quiet: bool = False, **options: Any) -> tuple[Measured, int]:
    """The run, and the rank that it used."""
    flags = [word for name, value in options.items() for word in (f"--{name}", str(value))]
    with TemporaryDirectory(dir=counts.path.parent) as scratch:
        out = Path(scratch, "graph")
        run = run_measured([sys.executable, "-m", "kgbuild", "infer", counts.path, "--out", out, *flags])
        manifest = kgbuild.Graph(out).manifest
        disk = sum(file.stat().st_size for file in out.rglob("*"))
    if not quiet:
        cost = cost_of(counts, InferSettings(**options))
        print(f"infer {' '.join(flags)}, {manifest['nodes']:,} codes, {manifest['edges']:,} edges: {run}")
        print(f"  foretold: {cost.memory / 1e9:.2f} GB, and {cost.disk / 1e9:.2f} GB of the {disk / 1e9:.2f} on disk")
    return run, manifest["rank"]


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    jobs = {"summary": summary, "folds": folds, "large": large}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job", choices=jobs)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--codes", type=int)
    parser.add_argument("--patients", type=int)
    given = parser.parse_args()
    codes, patients = (_LARGE_CODES, _LARGE_PATIENTS) if given.job == "large" else (PAPER_CODES, _PATIENTS)
    with TemporaryDirectory() as scratch:
        data = given.data or Path(scratch)
        # The loops are compiled once for each installation, and that is not what is being timed.
        warm_up = _counts(data, _WARM_UP_CODES, 300, folds=2)
        _infer(warm_up, quiet=True, variance="patient" if given.job == "folds" else "summary", rank=5)
        jobs[given.job](data, given.codes or codes, given.patients or patients)


if __name__ == "__main__":
    main()
