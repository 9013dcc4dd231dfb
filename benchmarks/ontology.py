"""The ontology checks against planted faults: PheCodes under a wrong parent, and standard codes made local.

python -m benchmarks.ontology moves GRAPH [--tuning]      (a graph of NHDS)
python -m benchmarks.ontology labs [--data FOLDER] [--tuning]
python -m benchmarks.ontology nameless [--data FOLDER]

The checks were designed with `--tuning`, which has other seeds for the moves, and the other half of the labs.
"""

import argparse
import logging
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import kgbuild
from benchmarks.discharges import Discharges
from benchmarks.validation import markdown
from kgbuild.linalg.cosine import unit_rows
from kgbuild.ontology import ontology_of
from kgbuild.validation.local_codes import standard_candidates
from kgbuild.validation.misplaced import misplaced_codes
from kgbuild.validation.tree import Parents, Tree, line_of, parents_in, trees_of

MOVED, READ, FEWEST_PATIENTS = 20, 40, 30
KINDS = ("anywhere", "another category", "the same category", "anywhere, whole diseases too", "anywhere, flat")


def moved(nodes: pd.DataFrame, parents: Parents, kind: str, rng: np.random.Generator) -> tuple[Parents, set[str]]:
    """Each goes under a PheCode of another family, and takes its descendants along."""

    def category(code: str) -> str:
        return list(line_of(code, parents))[-1]

    common = nodes["code"][(nodes["domain"] == "PheCode") & (nodes["patients"] >= FEWEST_PATIENTS)]
    pool = [code for code in common if code in parents and ("." in code or kind == KINDS[3])]
    hosts = sorted({each for above in parents.values() for each in above if each.startswith("PheCode:")})
    damaged = dict(parents)
    chosen: set[str] = set()
    for code in map(str, rng.permutation(pool)):
        allowed = [each for each in hosts if each.split(".")[0] != code.split(".")[0]]
        if kind in KINDS[1:3]:
            allowed = [each for each in allowed if (category(each) == category(code)) == (kind == KINDS[2])]
        if allowed := [each for each in allowed if code not in line_of(each, damaged)]:
            damaged[code] = [str(rng.choice(allowed))]
            chosen.add(code)
        if len(chosen) == MOVED:
            break
    return damaged, chosen


def by_mean_cosine(tree: Tree, nodes: pd.DataFrame) -> Iterator[list[str]]:
    """Two rankings: by how far the parent's mean cosine is below the best parent's, and below the average parent's."""
    members = nodes.iloc[tree.places]
    directions = unit_rows(np.stack(members["embedding"].tolist()))
    classes = sorted({each for label in tree.labels for each in tree.parents[label]})
    inside = tree.membership(classes).toarray()
    others = inside.sum(axis=0) - inside
    means = (directions @ (inside.T @ directions).T - inside) / np.where(others > 0, others, np.nan)
    own = [classes.index(each[0]) if (each := tree.parents[label]) else -1 for label in tree.labels]
    judged = (np.array(own) >= 0) & (members["patients"].to_numpy() >= FEWEST_PATIENTS)
    for reference in (np.nanmax(means, axis=1), np.nanmean(means, axis=1)):
        gap = pd.Series(reference - means[np.arange(len(own)), own], members["code"])[judged]
        yield gap.dropna().sort_values(ascending=False).index.tolist()


def moves(graph: kgbuild.Graph, seeds: range) -> str:
    nodes, whole, rows = graph.nodes, parents_in(ontology_of(graph, source_codes=False).is_a), []
    # No categories and no middle level, as in a table that a user might make.
    flat = {code: [code.split(".")[0]] for code in nodes["code"] if code.startswith("PheCode:") and "." in code}
    for kind in KINDS:
        parents, trials = flat if kind == KINDS[4] else whole, []
        for seed in seeds:
            rng = np.random.default_rng(seed)
            damaged, chosen = moved(nodes, parents, kind, rng)
            trees = list(trees_of(nodes, damaged))
            # As `validate` lists them: the flags of every domain together.
            flagged = pd.concat(misplaced_codes(tree, nodes, {}, rng)[0] for tree in trees)
            first = flagged.nlargest(READ, "misfit")
            rankings = [first["code"].tolist(), *by_mean_cosine(trees[0], nodes)]
            hits = first[first["code"].isin(chosen)]
            restored = [
                parents[code][0].split(".")[0] == better.split(".")[0]
                for code, better in zip(hits["code"], hits["better_parent"], strict=True)
            ]
            trials.append([*(len(chosen.intersection(each[:READ])) for each in rankings), sum(restored)])
        found, *rest = np.transpose(trials)
        rows.append([kind, f"{found.mean():.1f} ({found.min()} to {found.max()})", *(f"{x.mean():.1f}" for x in rest)])
    return markdown(["Moved to", "Found", "Mean cosine, best", "Mean cosine, average", "Right family named"], rows)


def made_local(
    events: pd.DataFrame, local: dict[str, str], wholly: set[str], by: list[str], rng: np.random.Generator
) -> pd.DataFrame:
    """Half of the patients, or of their days, get the local codes. Those of `wholly` have no standard node left."""
    group = events.groupby(by).ngroup().to_numpy()
    elsewhere = (rng.random(group.max() + 1) < 0.5)[group]
    changed = events["code"].isin(local) & (events["code"].isin(wholly) | elsewhere)
    return events.assign(code=events["code"].where(~changed, events["code"].map(local)))


def matches(graph: kgbuild.Graph, local: dict[str, str], names: dict[str, str], **options: float) -> pd.DataFrame:
    """For each local node: whether its standard code is a node, whether it got a candidate, and the right rank."""
    codes = graph.nodes["code"].tolist()
    found = standard_candidates(graph, [names.get(code, code) for code in codes], **options)
    truth = pd.Series({own: standard for standard, own in local.items() if own in codes})
    right = found[found["standard"] == found["code"].map(truth)].set_index("code")["rank"]
    offered = truth.index.isin(found["code"])
    return pd.DataFrame({"possible": truth.isin(codes), "offered": offered, "rank": right.reindex(truth.index)})


def match_table(results: dict[str, pd.DataFrame]) -> str:
    rows = []
    for method, each in results.items():
        ranks, without = each.loc[each["possible"], "rank"], each.loc[~each["possible"], "offered"]
        shares = (ranks == 1).mean(), ranks.notna().mean(), without.mean()
        rows.append([method, str(len(ranks)), str(len(without)), *(f"{share:.0%}" for share in shares)])
    return markdown(["By", "With a match", "Without", "First", "In three", "Offered though none"], rows)


def labs(data: Path, folder: Path, tuning: bool) -> str:
    events = pd.read_csv(data / "mimic4_demo/events.csv.gz", dtype=str)
    items = pd.read_csv(data / "upstream/d_labitems_to_loinc.csv").dropna(subset="omop_concept_code")
    items = items.assign(standard="LOINC:" + items["omop_concept_code"], own="Lab:" + items.iloc[:, 0].astype(str))
    items = items.sort_values("labevents_row_count", ascending=False).drop_duplicates("standard")
    names = dict(zip(items["standard"], items["omop_concept_name"], strict=True))
    names |= dict(zip(items["own"], items["label"] + " (" + items["fluid"] + ")", strict=True))
    items = items[(items.iloc[:, 0] % 2 == 0) == tuning]
    results: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for split, by in {"patients": ["patient"], "days": ["patient", "date"]}.items():
        for seed, some in enumerate((items[::2], items[1::2])):
            rng, local = np.random.default_rng(seed), dict(zip(some["standard"], some["own"], strict=True))
            wholly = {code for code in local if rng.random() < 0.25}
            graph = kgbuild.build(made_local(events, local, wholly, by, rng), folder / f"{split}{seed}", folds=20)
            results[f"name and records, half of the {split}"].append(matches(graph, local, names))
            results[f"name, half of the {split}"].append(matches(graph, local, names, weight=0))
            results[f"records, half of the {split}"].append(matches(graph, local, {}))
    return match_table({method: pd.concat(each) for method, each in results.items()})


def nameless(data: Path, folder: Path) -> str:
    cohort, rng = Discharges.read(data), np.random.default_rng(0)
    patients = cohort.events["code"].value_counts().sort_index()
    chosen = [str(code) for code in rng.choice(patients.index[patients >= 60], 200, replace=False)]
    local = {code: f"X:{number}" for number, code in enumerate(chosen)}
    graph = Discharges(made_local(cohort.events, local, set(chosen[:50]), ["patient"], rng), cohort.people).build(
        folder / "nhds"
    )
    return match_table({"records": matches(graph, local, {})})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trial", choices=["moves", "labs", "nameless"])
    parser.add_argument("graph", nargs="?", type=Path)
    parser.add_argument("--data", type=Path, default=os.environ.get("KGBUILD_TEST_DATA"))
    parser.add_argument("--tuning", action="store_true")
    options = parser.parse_args()
    if (options.graph if options.trial == "moves" else options.data) is None:
        parser.error("moves needs a graph, and the others need --data or KGBUILD_TEST_DATA")
    logging.getLogger("kgbuild").setLevel(logging.ERROR)
    if options.trial == "moves":
        print(moves(kgbuild.Graph(options.graph), range(6) if options.tuning else range(200, 220)))
        return
    with tempfile.TemporaryDirectory() as folder:
        is_labs = options.trial == "labs"
        print(labs(options.data, Path(folder), options.tuning) if is_labs else nameless(options.data, Path(folder)))


if __name__ == "__main__":
    main()
