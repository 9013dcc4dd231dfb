"""Both methods against curated pairs on NHDS and eICU, beside the paper's figures.

python -m benchmarks.validation [--data FOLDER] [--compare-model NAME]
"""

import argparse
import logging
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

import kgbuild

DATA_SETS = {"NHDS": "nhds_2010", "eICU": "eicu_demo"}
SCORES = ["z_score", "pmi", "pmi_empirical", "cosine"]

# Xu et al., on 12.6 million patients: AUC of low-rank and of empirical PMI; power of KNIT and of empirical PMI.
PAPER: dict[str, tuple[float, ...]] = {
    "similar PheCode-PheCode": (0.970, 0.856, 0.917, 0.816),
    "similar RxNorm-RxNorm": (0.835, 0.757, 0.790, 0.587),
    "similar average": (0.906, 0.809, 0.857, 0.708),
    "related PheCode-PheCode": (0.843, 0.826, 0.872, 0.833),
    "related PheCode-RxNorm": (0.823, 0.810, 0.805, 0.715),
    "related PheCode-CCS": (0.743, 0.760, 0.752, 0.760),
    "related average": (0.808, 0.801, 0.804, 0.747),
}


def markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def categories(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each category's rows by score, but for an average of one category."""
    for (relation, category), rows in table.groupby(["relation", "category"], sort=False):
        if category != "average" or table.loc[table["relation"] == relation, "category"].nunique() > 2:
            yield f"{relation} {category}", rows.set_index("score")


def lines(tables: dict[str, pd.DataFrame], measure: str, paper: slice | None = None) -> Iterator[list[str]]:
    for method, table in tables.items():
        for label, rows in categories(table):
            cells = [f"{value:.3f}" for value in rows[measure]]
            if measure == "auc":
                cells[SCORES.index("cosine")] += " ({auc_low:.2f}-{auc_high:.2f})".format_map(dict(rows.loc["cosine"]))
            if paper:
                cells.append(" / ".join(f"*{value:.3f}*" for value in PAPER.get(label, ())[paper]))
            yield [method, label, f"{rows['pairs'].iloc[0]:,}", *cells]


def report(name: str, graphs: dict[str, kgbuild.Graph], pairs: Path, models: list[str]) -> Iterator[str]:
    results = {method: kgbuild.validate(graph, pairs) for method, graph in graphs.items()}
    uniform = {method: result.table for method, result in results.items()}
    matched = {method: kgbuild.validate(graph, pairs, negatives="frequency").table for method, graph in graphs.items()}
    header = ["Method", "Category", "Pairs", *(f"`{score}`" for score in SCORES)]
    yield f"### {name}\n"
    yield markdown(
        ["Method", "Codes", "Rank", "Edges", "Pairs outside the vocabulary"],
        (
            [method, *(f"{graph.manifest[key]:,}" for key in ("nodes", "rank", "edges")), f"{outside:,}"]
            for method, graph in graphs.items()
            for outside in [results[method].outside_vocabulary]
        ),
    )
    yield "AUC, with the cosine's 95% interval:\n"
    yield markdown([*header, "*Paper, other data: low-rank / empirical PMI*"], lines(uniform, "auc", slice(0, 2)))
    yield "AUC with `--negatives frequency`:\n"
    yield markdown(header, lines(matched, "auc"))
    yield "Power:\n"
    yield markdown([*header, "*Paper, other data: KNIT / empirical PMI*"], lines(uniform, "power", slice(2, 4)))
    if models:
        compared = kgbuild.validate(graphs["calibrated"], pairs, compare_model=models).table
        yield "AUC beside `--compare-model`, on the codes that have a name:\n"
        yield markdown([*header, *models], lines({"calibrated": compared}, "auc"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("KGBUILD_TEST_DATA"))
    parser.add_argument("--compare-model", action="append", default=[], metavar="NAME")
    arguments = parser.parse_args()
    if arguments.data is None:
        parser.error("give the folder of public data sets with --data or KGBUILD_TEST_DATA")
    logging.getLogger("kgbuild").setLevel(logging.ERROR)
    pairs, names = arguments.data / "pairs/known_pairs.csv.gz", arguments.data / "vocab/code_dictionary_freq.csv.gz"
    for name, folder in DATA_SETS.items():
        events = arguments.data / folder / "events.csv.gz"
        with tempfile.TemporaryDirectory() as scratch:
            graphs: dict[str, kgbuild.Graph] = {
                method: kgbuild.build(events, Path(scratch, method), method=method, dictionary=names)
                for method in ("calibrated", "knit")
            }
            for block in report(name, graphs, pairs, arguments.compare_model):
                print(block, flush=True)


if __name__ == "__main__":
    main()
