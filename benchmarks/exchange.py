"""False discovery proportion and power from exchanged counts: plain totals, and totals with small cells hidden.

python -m benchmarks.exchange [--data FOLDER] [--seeds 5] [--only TEXT]
"""

import argparse
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import triu

import kgbuild
from benchmarks.calibration import DECOYS, PUBLIC, SIMULATED, Options, Simulator, edges_of, print_row
from kgbuild.counts.suppression import suppress

MIN_CELL = 11
ROUTES = (
    "folder, no folds",
    "table",
    "table, `--pairs-per-event`",
    f"`--min-cell {MIN_CELL}`",
    f"table without counts below {MIN_CELL}",
)
ROWS = (
    "No related codes, 3,000 patients",
    "6,000 patients",
    "12,000 patients",
    "Paper's model, 10 blocks",
    "4 conditions of 50 codes",
    "Hubs whose partners are independent",
    "Separate episodes, 300 kinds, more often",
    "20 overlapping conditions",
    "Visits 8 days apart",
    "Demo clinic",
)
_DECOY_SHARE = 0.1


def graphs(events: pd.DataFrame, counting: Options, work: Path) -> Iterator[kgbuild.Graph]:
    """One graph for each route, each replacing the last."""
    events.to_parquet(work / "events.parquet")
    counts = kgbuild.count(work / "events.parquet", work / "counts", **{**counting, "folds": 1})
    yield kgbuild.infer(counts, work / "graph")

    cells, codes = triu(counts.matrix()).tocoo(), counts.codes["code"].to_numpy()
    table = pd.DataFrame({"code1": codes[cells.row], "code2": codes[cells.col], "count": cells.data})
    table.to_parquet(work / "table.parquet")
    yield kgbuild.infer(work / "table.parquet", work / "graph")
    pairs_per_event = counts.manifest["pairs"] / counts.codes["events"].sum()
    yield kgbuild.infer(work / "table.parquet", work / "graph", pairs_per_event=pairs_per_event)

    suppress(shutil.copytree(counts, work / "hidden", dirs_exist_ok=True), MIN_CELL)
    yield kgbuild.infer(work / "hidden", work / "graph")
    table[(cells.data >= MIN_CELL) & (cells.row != cells.col)].to_parquet(work / "table.parquet")
    yield kgbuild.infer(work / "table.parquet", work / "graph")


def simulated_row(simulator: Simulator, counting: Options, seeds: range, work: Path) -> Iterator[str]:
    runs = []
    for seed in seeds:
        events, related = simulator(seed)
        found = map(edges_of, graphs(events, counting, work))
        runs.append([(len(edges), len(edges & related), len(related)) for edges in found])
    for edges, true, due in np.transpose(runs, (1, 2, 0)):
        if due.any():
            yield f"{np.mean((edges - true) / edges.clip(1)):.3f}, {np.mean(true / due):.2f}"
        else:
            yield f"edges in {np.count_nonzero(edges)} of {len(seeds)}"


def with_decoys(events: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Relabel events at random, each patient leaning to a few decoys so that those recur. All their edges are false."""
    patient = pd.factorize(events["patient"])[0]
    frequency = 1 / (np.arange(DECOYS) + 5)
    leanings = rng.choice(DECOYS, (patient.max() + 1, 20), p=frequency / frequency.sum())
    decoy = np.char.add("Decoy:", leanings[patient, rng.integers(20, size=len(patient))].astype(str))
    return events.assign(code=events["code"].mask(rng.random(len(events)) < _DECOY_SHARE, decoy))


def public_row(file: Path, work: Path) -> Iterator[str]:
    events = with_decoys(pd.read_csv(file, dtype=str, keep_default_na=False), np.random.default_rng(0))
    for graph in graphs(events, {}, work):
        real_pairs = comb(int((~graph.nodes["code"].str.startswith("Decoy:")).sum()), 2)
        false = sum("Decoy:" in one + other for one, other in edges_of(graph))
        real = len(graph.edges) - false
        yield f"{false * real_pairs / (comb(len(graph.nodes), 2) - real_pairs) / max(real, 1):.3f}, {real:,}"


def print_header(title: str) -> None:
    print()
    print_row(title, *ROUTES)
    print("|---" * (len(ROUTES) + 1) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("KGBUILD_TEST_DATA"), help="the public data sets")
    parser.add_argument("--seeds", type=int, default=5, help="runs of each simulated row")
    parser.add_argument("--only", default="", help="run the rows whose name holds this text")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)

    with tempfile.TemporaryDirectory() as work:
        print_header("Simulated: FDP, power")
        for name in ROWS:
            if arguments.only in name:
                simulator, counting, _ = SIMULATED[name]
                print_row(name, *simulated_row(simulator, counting, range(arguments.seeds), Path(work)))
        if arguments.data is None:
            print("\nThe real cohorts were not run: give --data.")
            return
        print_header("Real: decoy FDP, edges")
        for name, (folder, _) in reversed(PUBLIC.items()):
            if arguments.only in name:
                print_row(name, *public_row(arguments.data / folder / "events.csv.gz", Path(work)))


if __name__ == "__main__":
    main()
