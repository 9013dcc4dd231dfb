"""The report's size, and how soon it answers in Chromium, for a graph of random numbers.

python -m benchmarks.report [--codes 10000] [--edges 10000000]
"""

import argparse
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import comb
from pathlib import Path
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from playwright.sync_api import Browser, Page, sync_playwright

import kgbuild
from kgbuild.codes import domain_of
from kgbuild.graph.graph_format import (
    EDGE_SCHEMA,
    EDGES,
    EVIDENCE,
    GRAPH_FOLDER,
    NODE_SCHEMA,
    NODES,
    PAIRS,
    PRECEDES,
    PRECEDES_SCHEMA,
)

RANK = 100
REPEATS = 9
_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def find_chromium() -> str | None:
    names = ["chromium", "chromium-browser", "google-chrome"]
    return os.environ.get("KGBUILD_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium(path: str) -> Iterator[Browser]:
    """Without WebGL, like many hospitals' machines."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-3d-apis"])


def write_random_graph(folder: Path, codes: int, edges: int) -> Path:
    """Clustered embeddings, names of about 60 characters, and edges placed at random."""
    rng = np.random.default_rng(0)
    labels = sorted(f"{('PheCode', 'RXNORM', 'CCS', 'LOINC')[place % 4]}:{place:06}" for place in range(codes))
    nodes = {
        "code": labels,
        "domain": [domain_of(code) for code in labels],
        "name": [f"Simulated concept {place}, with a name as long as a real one" for place in range(codes)],
        "patients": rng.integers(10, 10**6, codes),
        "events": rng.integers(10**6, 10**8, codes),
        "embedding": list(rng.normal(size=(60, RANK))[rng.integers(60, size=codes)] + rng.normal(size=(codes, RANK))),
    }
    (folder / PAIRS).mkdir(parents=True)
    pq.write_table(pa.table(nodes, schema=NODE_SCHEMA), folder / NODES)

    pairs = comb(codes, 2)
    np.save(folder / PAIRS / "margins.npy", np.ones(codes))
    np.save(folder / PAIRS / "independence.npy", np.ones((codes, 1)))
    np.save(folder / PAIRS / "pmi.npy", rng.standard_normal(pairs, np.float32))
    np.save(folder / PAIRS / "std_error.npy", np.ones(pairs, np.float32))
    starts = np.arange(codes) * (2 * codes - np.arange(codes) - 1) // 2
    cells = np.sort(rng.choice(pairs, edges, replace=False))
    row = np.searchsorted(starts, cells, "right") - 1
    z = 4 + rng.exponential(8, edges)
    columns = dict.fromkeys(EDGE_SCHEMA.names, rng.random(edges)) | {
        "evidence": pa.array(EVIDENCE).take(rng.integers(2, size=edges)),
        "patients": rng.geometric(0.01, edges),
        "direct": rng.random(edges) < 0.2,
        "source": pa.array(labels).take(row),
        "target": pa.array(labels).take(cells - starts[row] + row + 1),
        "z_score": z,
        "log10_p": -(z**2) / 4.6,
        "count": rng.integers(2**33, size=edges),
    }
    pq.write_table(pa.table(columns, schema=EDGE_SCHEMA), folder / EDGES)
    ordered = {"share": 0.5 + rng.random(edges) / 2, "median_days": rng.exponential(90, edges)}
    precedes = pa.table(columns | ordered, schema=PRECEDES_SCHEMA).take(np.arange(0, edges, 20))
    pq.write_table(precedes, folder / PRECEDES)
    GRAPH_FOLDER.write_manifest(
        folder,
        {
            **dict.fromkeys(["rank_above_noise", "rank_threshold", "noise_eigenvalue", "degrees_of_freedom", "decoys"]),
            "method": "calibrated",
            "nodes": codes,
            "edges": edges,
            "precedes": len(precedes),
            "pairs_tested": pairs,
            "rank": RANK,
            "eigenvalues": (1000 / np.arange(1, RANK + 21)).tolist(),
            "settings": {"rank": RANK, "fdr": 0.05, "correction": "by"},
        },
    )
    return folder


def seconds(action: Callable[[], object], page: Page | None = None) -> float:
    start = time.perf_counter()
    action()
    if page:
        page.evaluate(_PAINTED)
    return time.perf_counter() - start


def measure_page(page: Page, report: Path) -> Iterator[tuple[str, float]]:
    def open_page() -> None:
        page.goto(report.as_uri())
        page.wait_for_selector("body:not([aria-busy])")

    yield "Open, with every chart drawn", seconds(open_page, page)
    page.focus("#search")
    actions: dict[str, Callable[[], object]] = {
        "Type a letter that every name holds": lambda: page.keyboard.press("s"),
        "Choose a code": lambda: page.keyboard.press("Enter"),
        "Sort the table": lambda: page.dispatch_event("#neighbours th:last-child button", "click"),
        "Zoom the map": lambda: page.evaluate("void Plotly.relayout('map', {'xaxis.range[0]': -50 * Math.random()})"),
    }
    times: dict[str, list[float]] = {label: [] for label in actions}
    for repeat in range(REPEATS):
        page.fill("#search", f"{repeat + 1} ")
        for label, action in actions.items():
            times[label].append(seconds(action, page))
    yield from ((f"{label}, median of {REPEATS}", median(each)) for label, each in times.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--codes", type=int, default=10_000)
    parser.add_argument("--edges", type=int, default=10_000_000)
    arguments = parser.parse_args()
    if not (path := find_chromium()):
        parser.error("install Chromium, or set KGBUILD_CHROMIUM to its path")

    with tempfile.TemporaryDirectory() as work:
        graph = write_random_graph(Path(work) / "graph", arguments.codes, arguments.edges)
        report = Path(work) / "report.html"
        print(f"| {arguments.codes:,} codes, {arguments.edges:,} edges | Measured |\n|---|---|")
        print(f"| Write the report | {seconds(lambda: kgbuild.report(graph, report)):.0f} s |")
        print(f"| File size | {report.stat().st_size / 1e6:.1f} MB |", flush=True)
        with chromium(path) as browser:
            for label, taken in measure_page(browser.new_page(viewport={"width": 1400, "height": 1200}), report):
                print(f"| {label} | {taken:.2f} s |")
            print(f"\nChromium {browser.version} without a GPU, on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
