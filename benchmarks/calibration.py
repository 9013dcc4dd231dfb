"""False discovery proportion and power of each method, on simulated cohorts and on public records with decoys.

python -m benchmarks.calibration [--data FOLDER] [--seeds 10] [--only TEXT]
"""

import argparse
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import kgbuild
from benchmarks.cohorts import Cohort, Pairs, episodes, hubs
from benchmarks.hospital import Hospital
from kgbuild.simulation import block_embeddings, simulate_clinic, simulate_sequences

Options = dict[str, Any]
Simulator = Callable[[int], tuple[pd.DataFrame, Pairs]]

METHODS: dict[str, Options] = {
    "calibrated": {},
    "calibrated, no folds": {"variance": "summary"},
    "knit": {"method": "knit"},
    "knit, no folds": {"method": "knit", "variance": "summary"},
}
SEQUENCES: Options = {"window": 5, "window_unit": "events"}
DECOYS = 60
# Each real cohort's folder, and the rank that knit is given.
PUBLIC = {"NHDS": ("nhds_2010", 100), "eICU": ("eicu_demo", 50), "MIMIC-IV demo": ("mimic4_demo", 50)}


def papers_model(embeddings: np.ndarray, patients: int, seed: int) -> tuple[pd.DataFrame, Pairs]:
    drawn = simulate_sequences(embeddings, patients=patients, length=1000, seed=seed)
    rows, columns = np.nonzero(np.triu(embeddings @ embeddings.T > 0, 1))
    return drawn.events, {(drawn.codes[row], drawn.codes[column]) for row, column in zip(rows, columns, strict=True)}


def clinic(seed: int) -> tuple[pd.DataFrame, Pairs]:
    drawn = simulate_clinic(seed=seed)
    return drawn.events, set(zip(drawn.pairs["code1"], drawn.pairs["code2"], strict=True))


def hospital(seed: int, patients: int = 6_000) -> tuple[pd.DataFrame, Pairs]:
    drawn = Hospital(codes=2_000, events_each=200, seed=seed)
    patient, day, code = drawn.records(patients)
    names = np.array(drawn.names.to_pylist())
    related = {pair for group in drawn.codes_by_condition() for pair in combinations(sorted(names[group].tolist()), 2)}
    return pd.DataFrame({"patient": patient, "day": day, "code": names[code]}), related


TEN_BLOCKS = np.repeat(np.eye(10), 10, axis=0)
# Each simulator, its counting options, and the rank that knit is given.
SIMULATED: dict[str, tuple[Simulator, Options, int]] = {
    "No related codes, 3,000 patients": (Cohort(3_000, conditions=0).draw, {}, 20),
    "6,000 patients": (Cohort(6_000).draw, {}, 20),
    "12,000 patients": (Cohort(12_000).draw, {}, 20),
    "Paper's model, 10 blocks": (partial(papers_model, TEN_BLOCKS, 1_000), SEQUENCES, 10),
    "Paper's model, 10 blocks, 700 patients": (partial(papers_model, TEN_BLOCKS, 700), SEQUENCES, 10),
    "Paper's model, 22 centred blocks": (partial(papers_model, block_embeddings(), 1_000), SEQUENCES, 22),
    "No related codes, 30,000 patients": (Cohort(30_000, conditions=0).draw, {}, 20),
    "50,000 patients": (Cohort(50_000).draw, {}, 20),
    "3,000 patients": (Cohort(3_000).draw, {}, 20),
    "1,500 codes, most of them rare": (Cohort(20_000, codes=1_500, conditions=50).draw, {}, 60),
    "4 conditions of 50 codes": (Cohort(12_000, conditions=4, codes_a_condition=50).draw, {}, 10),
    "Hubs whose partners are independent": (hubs, {}, 25),
    "Separate episodes, 60 kinds": (episodes, {}, 70),
    "Separate episodes, 300 kinds, more often": (partial(episodes, kinds=300, commonest=30), {}, 300),
    "20 overlapping conditions": (Cohort(12_000, conditions=20, codes_a_condition=10, overlapping=True).draw, {}, 30),
    "35 weaker conditions": (Cohort(12_000, conditions=35, lift=6).draw, {}, 45),
    "60 conditions of 4 codes": (Cohort(10_000, conditions=60, codes_a_condition=4).draw, {}, 70),
    "Visits 8 days apart": (Cohort(6_000, days_between_visits=8).draw, {}, 20),
    "Little recurrence, visits 100 days apart": (
        Cohort(4_000, recurrence_shape=1, days_between_visits=100).draw,
        {},
        20,
    ),
    "Heavy recurrence": (Cohort(12_000, recurrence_shape=0.05).draw, {}, 20),
    "Hospital, 2,000 codes": (hospital, {}, 60),
    "Demo clinic": (clinic, {}, 40),
}


def known_pairs(data: Path) -> Pairs:
    listed = pd.read_csv(data / "pairs/known_pairs.csv.gz", dtype=str)
    return {(min(pair), max(pair)) for pair in zip(listed["code1"], listed["code2"], strict=True)}


def edges_of(graph: kgbuild.Graph, evidence: str | None = None) -> Pairs:
    edges = graph.edges if evidence is None else graph.edges[graph.edges["evidence"] == evidence]
    return set(zip(edges["source"], edges["target"], strict=True))


def among(pairs: Pairs, graph: kgbuild.Graph) -> Pairs:
    codes = set(graph.nodes["code"])
    return {(one, other) for one, other in pairs if one in codes and other in codes}


def methods(knit_rank: int) -> Iterator[tuple[str, Options]]:
    for name, options in METHODS.items():
        yield name, options | ({"rank": knit_rank} if options.get("method") == "knit" else {})


def simulated_row(simulator: Simulator, counting: Options, knit_rank: int, seeds: range, work: Path) -> list[str]:
    runs: dict[str, list[list[int]]] = {name: [] for name in METHODS}
    for seed in seeds:
        events, related = simulator(seed)
        events.to_parquet(work / "events.parquet")
        counts = kgbuild.count(work / "events.parquet", work / "counts", **counting)
        for name, options in methods(knit_rank):
            graph = kgbuild.infer(counts, work / "graph", **options)
            kinds = edges_of(graph), edges_of(graph, "observed"), edges_of(graph, "inferred")
            sizes = [size for found in kinds for size in (len(found), len(found - related))]
            runs[name].append([len(among(related, graph)), *sizes])
    cells = []
    for results in runs.values():
        due, edges, false, *by_kind = np.array(results).T
        if due.any():
            observed, inferred = (np.mean(by_kind[kind + 1] / by_kind[kind].clip(1)) for kind in (0, 2))
            kinds_text = f" ({observed:.3f}, {inferred:.3f})" if np.any(by_kind) else ""
            cells.append(f"{np.mean(false / edges.clip(1)):.3f}{kinds_text}, {np.mean((edges - false) / due):.2f}")
        else:
            cells.append(f"edges in {np.count_nonzero(edges)} of {len(seeds)}")
    return cells


def public_row(events: Path, known: Pairs, knit_rank: int, seeds: range, work: Path) -> list[str]:
    cells = []
    for _, options in methods(knit_rank):
        graphs = (kgbuild.build(events, work / "graph", decoys=DECOYS, seed=seed, **options) for seed in seeds)
        results = [
            (
                graph.manifest["decoys"]["estimated_fdp"],
                len(graph.edges),
                len(edges_of(graph) & known) / len(among(known, graph)),
            )
            for graph in graphs
        ]
        fdp, edges, recall = np.mean(results, axis=0)
        cells.append(f"{fdp:.3f}, {edges:,.0f}, {recall:.0%}")
    return cells


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_header(title: str) -> None:
    print()
    print_row(title, *METHODS)
    print("|---" * (len(METHODS) + 1) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("KGBUILD_TEST_DATA"), help="the public data sets")
    parser.add_argument("--seeds", type=int, default=10, help="runs of each simulated row")
    parser.add_argument("--decoy-seeds", type=int, default=3, help="runs of each real row")
    parser.add_argument("--only", default="", help="run the rows whose name holds this text")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--default-only", action="store_true", help="leave out the paper's method")
    arguments = parser.parse_args()
    if arguments.default_only:
        del METHODS["knit"], METHODS["knit, no folds"]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    logging.disable(logging.WARNING)

    with tempfile.TemporaryDirectory() as work:
        print_header("Simulated: FDP (of observed, of inferred edges), power")
        for name, setting in SIMULATED.items():
            if arguments.only in name:
                print_row(name, *simulated_row(*setting, seeds, Path(work)))
        if arguments.data is None:
            print("\nThe real cohorts were not run: give --data.")
            return
        known = known_pairs(arguments.data)
        print_header("Real: decoy FDP, edges, known pairs found")
        for name, (folder, rank) in PUBLIC.items():
            if arguments.only in name:
                events = arguments.data / folder / "events.csv.gz"
                print_row(name, *public_row(events, known, rank, range(arguments.decoy_seeds), Path(work)))


if __name__ == "__main__":
    main()
