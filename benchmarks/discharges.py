"""Checks of a graph of NHDS that need no curated list, written from their definitions and apart from kgbuild's code.

python -m benchmarks.discharges [--data FOLDER] [--tuning]

The patients are split in two once. The method's constants were chosen with `--tuning`, which sees only the first half.
"""

import argparse
import logging
import os
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats
from scipy.sparse import csr_array

import kgbuild
from benchmarks.calibration import among, edges_of, known_pairs
from kgbuild.support.arrays import Floats

_SPLIT_SEED = 77
_LEAST_EXPECTED = {"observed": 1, "inferred": 5}


@dataclass(frozen=True)
class Discharges:
    """`people` has `patient, sex, age` and `place`, a random number below 1."""

    events: pd.DataFrame
    people: pd.DataFrame

    @classmethod
    def read(cls, data: Path) -> "Discharges":
        people = pd.read_csv(data / "nhds_2010/discharges.csv.gz", usecols=["id", "sex", "age", "age_unit"])
        people = people.assign(patient=people["id"], age=people["age"].where(people["age_unit"] == "years", 0))
        place = np.random.default_rng(_SPLIT_SEED).random(len(people))
        return cls(pd.read_csv(data / "nhds_2010/events.csv.gz"), people[["patient", "sex", "age"]].assign(place=place))

    def part(self, start: float, stop: float) -> "Discharges":
        people = self.people[self.people["place"].between(start, stop, inclusive="left")]
        return Discharges(self.events[self.events["patient"].isin(people["patient"])], people)

    def build(self, folder: Path) -> kgbuild.Graph:
        return kgbuild.build(self.events, folder, patients=self.people.drop(columns="place"), adjust="sex,age")

    @cached_property
    def stratum(self) -> NDArray[np.intp]:
        return np.asarray(self.people.groupby(["sex", self.people["age"] // 10]).ngroup(), np.intp)

    def has(self, codes: pd.Index) -> csr_array:
        """Patients by codes."""
        events = self.events[self.events["code"].isin(codes)]
        patient = pd.Index(self.people["patient"]).get_indexer(pd.Index(events["patient"]))
        places = patient, codes.get_indexer(pd.Index(events["code"]))
        return csr_array((np.ones(len(events)), places), shape=(len(self.people), len(codes)))

    def expected(self, has: csr_array, stratum: NDArray[np.intp], *, by_pairs: bool) -> Floats:
        """From each stratum's patients with a code or, which allows for long lists of codes, from its row sums."""
        weight = (has.sum(axis=1) - 1).clip(0) if by_pairs else np.ones(len(stratum))
        margins = (has.T @ csr_array((weight, (np.arange(len(stratum)), stratum)))).toarray()
        totals = margins.sum(axis=0) if by_pairs else np.bincount(stratum)
        return margins / totals.clip(1) @ margins.T


def _ends(graph: kgbuild.Graph) -> tuple[pd.Index, NDArray[np.intp], NDArray[np.intp]]:
    codes = pd.Index(graph.nodes["code"])
    return codes, codes.get_indexer(pd.Index(graph.edges["source"])), codes.get_indexer(pd.Index(graph.edges["target"]))


def impossible_edges(graph: kgbuild.Graph, cohort: Discharges) -> int:
    """Between a code of 20 or more patients who are all men, and one whose patients are all women."""
    codes, row, column = _ends(graph)
    men, women = ((cohort.people["sex"] == sex).to_numpy(float) @ cohort.has(codes) for sex in ("male", "female"))
    sex = ((men >= 20) & (women == 0)).astype(int) - ((women >= 20) & (men == 0))
    return int((sex[row] * sex[column] < 0).sum())


def overwhelming_pairs(graph: kgbuild.Graph, cohort: Discharges) -> tuple[int, int]:
    """How many are not observed edges, of how many: 5 patients, 5 times the expected number and p < 1e-10."""
    codes, row, column = _ends(graph)
    has = cohort.has(codes)
    count = (has.T @ has).toarray()
    overwhelming = np.triu(count >= 5, 1)
    for stratum in (cohort.stratum, 0 * cohort.stratum):
        expected = cohort.expected(has, stratum, by_pairs=False)
        overwhelming &= count >= 5 * expected
        overwhelming[overwhelming] = stats.poisson.sf(count[overwhelming] - 1, expected[overwhelming]) < 1e-10
    found = overwhelming[row, column] & (graph.edges["evidence"] == "observed")
    return int(overwhelming.sum() - found.sum()), int(overwhelming.sum())


def in_other_patients(graph: kgbuild.Graph, others: Discharges, *, by_pairs: bool) -> dict[str, float]:
    """Twice the share of randomised Poisson p-values above a half, and counts over expected in the weakest fifth."""
    codes, row, column = _ends(graph)
    has = others.has(codes)
    count = (has.T @ has).toarray()[row, column]
    expected = others.expected(has, others.stratum, by_pairs=by_pairs)[row, column]
    p = stats.poisson.sf(count, expected) + np.random.default_rng(0).random(len(row)) * stats.poisson.pmf(
        count, expected
    )
    edges, figures = graph.edges.assign(count=count, expected=expected, p=p), {}
    for kind, least in _LEAST_EXPECTED.items():
        checked = edges[(edges["evidence"] == kind) & (edges["expected"] >= least)]
        figures[f"false share of {len(checked):,} {kind}"] = 2 * float((checked["p"] > 0.5).mean())
    inferred = edges[edges["evidence"] == "inferred"]
    for score in ("z_score", "pmi", "cosine"):
        weakest = inferred.nsmallest(len(inferred) // 5, score)
        figures[f"weakest fifth by {score}"] = weakest["count"].sum() / weakest["expected"].sum()
    return figures


def describe(name: str, cohort: Discharges, data: Path, work: Path) -> None:
    graph = cohort.build(work / "graph")
    known = among(known_pairs(data), graph)
    table = kgbuild.validate(graph, data / "pairs/known_pairs.csv.gz").table.query("score == 'cosine'")
    print(f"{name}: {graph.manifest['evidence']}")
    print(f"  edges between male-only and female-only codes: {impossible_edges(graph, cohort)}")
    print("  overwhelming pairs that are not observed edges: {} of {}".format(*overwhelming_pairs(graph, cohort)))
    print(f"  known pairs that are edges: {len(edges_of(graph) & known) / len(known):.3f}")
    for relation, category, auc in table.query("category != 'average'")[["relation", "category", "auc"]].to_numpy():
        print(f"  AUC of the cosine, {relation} {category}: {auc:.3f}")
    print(f"  its own check: {graph.manifest['held_out']}")


def parsed_arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=os.environ.get("KGBUILD_TEST_DATA"))
    parser.add_argument("--tuning", action="store_true")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give the folder of public data sets with --data or KGBUILD_TEST_DATA")
    return arguments


def main() -> None:
    arguments = parsed_arguments(__doc__)
    logging.disable(logging.WARNING)
    everyone = Discharges.read(arguments.data)
    if arguments.tuning:
        described = {"First half": everyone.part(0, 1 / 2)}
        fitted, others = everyone.part(0, 1 / 4), everyone.part(1 / 4, 1 / 2)
    else:
        described = {"Everyone": everyone, "Second half": everyone.part(1 / 2, 1)}
        fitted, others = everyone.part(2 / 3, 1), everyone.part(0, 2 / 3)
    with tempfile.TemporaryDirectory() as work:
        for name, cohort in described.items():
            describe(name, cohort, arguments.data, Path(work))
        graph = fitted.build(Path(work, "graph"))
        for by_pairs, basis in ((True, "row sums"), (False, "patients")):
            print(f"Built on {len(fitted.people):,} patients, in {len(others.people):,} others; expected from {basis}:")
            for label, figure in in_other_patients(graph, others, by_pairs=by_pairs).items():
                print(f"  {label}: {figure:.3f}")


if __name__ == "__main__":
    main()
