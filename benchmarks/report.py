"""The report's size, and how soon it answers in Chromium, for a graph of random numbers.

python -m benchmarks.report [--codes 9586] [--edges 10000000] [--baseline CHECKOUT] [--folder FOLDER]

--baseline names another checkout of kgbuild, whose report of the same graph is opened in turn with this one.
--folder keeps the reports, and a later run with it only opens them again.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import comb
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from playwright.sync_api import Browser, Page, sync_playwright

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
REPEATS = 5
SOURCE_CODES = 160_000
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
    labels = sorted(
        f"{('RXNORM', 'CCS', 'LOINC')[place % 4 - 1]}:{place}"
        if place % 4
        else f"PheCode:{100 + place // 36}.{place // 4 % 9 + 1}"
        for place in range(codes)
    )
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


def write_map(path: Path, graph: Path) -> Path:
    """Invented ICD codes with names, about as many as the open tables have for diagnoses and procedures together."""
    codes = pq.read_table(graph / NODES)["code"].to_pylist()
    phecodes = [code.removeprefix("PheCode:") for code in codes if code.startswith("PheCode:")]
    rows = ["icd10cm,icd10cm_str,phecode"]
    for place in range(SOURCE_CODES):
        # One in seven is short enough for its name to be kept.
        detail = f"{place // 7 // 2600}{place % 7 or ''}"
        code = f"{chr(65 + place // 7 % 26)}{place // 7 // 26 % 100:02}.{detail}"
        rows.append(f"{code},Simulated source term {place} of the usual length,{phecodes[place // 7 % len(phecodes)]}")
    path.write_text("\n".join(rows))
    return path


def write_reports(folder: Path, codes: int, edges: int, baseline: Path | None) -> None:
    with tempfile.TemporaryDirectory() as work:
        graph = write_random_graph(Path(work) / "graph", codes, edges)
        runs = [("this", Path(__file__).parents[1], ["--map", str(write_map(Path(work) / "map.csv", graph))])]
        for name, checkout, options in runs + ([("baseline", baseline, [])] if baseline else []):
            command = [sys.executable, "-m", "kgbuild", "report", str(graph), "--out", str(folder / f"{name}.html")]
            start = time.perf_counter()
            subprocess.run([*command, *options], cwd=checkout, check=True)
            print(f"That took {time.perf_counter() - start:.0f} s.\n", flush=True)


def timed(browser: Browser, page: Page, action: Callable[[], object]) -> tuple[float, float]:
    """Seconds until the page is painted again: on the clock, and of CPU in all of the browser's processes."""
    session = browser.new_browser_cdp_session()

    def used() -> dict[int, float]:
        return {each["id"]: each["cpuTime"] for each in session.send("SystemInfo.getProcessInfo")["processInfo"]}

    before, start = used(), time.perf_counter()
    action()
    page.evaluate(_PAINTED)
    return time.perf_counter() - start, sum(cpu - before.get(process, 0) for process, cpu in used().items())


def measure_page(browser: Browser, report: Path) -> dict[str, tuple[float, float]]:
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(120_000)

    def open_page() -> None:
        page.goto(report.as_uri())
        page.wait_for_function("() => !document.body.hasAttribute('aria-busy')")

    def see_map() -> None:
        page.evaluate("document.getElementById('map').scrollIntoView()")
        page.wait_for_function("() => document.querySelector('#map .point')")

    actions: dict[str, Callable[[], object]] = {
        "Open": open_page,
        "First search, for a letter that every name holds": lambda: page.fill("#search", "s"),
        "Search for two words": lambda: page.fill("#search", "concept 77"),
        "Choose a code": lambda: page.keyboard.press("Enter"),
        "Scroll to the map of all codes": see_map,
    }
    measured = {label: timed(browser, page, action) for label, action in actions.items()}
    page.close()
    return measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--codes", type=int, default=9_586)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    if not (path := find_chromium()):
        parser.error("install Chromium, or set KGBUILD_CHROMIUM to its path")

    with tempfile.TemporaryDirectory() as work:
        folder = Path(arguments.folder or work).resolve()
        folder.mkdir(exist_ok=True)
        if not (folder / "this.html").exists():
            write_reports(folder, arguments.codes, arguments.edges, arguments.baseline)
        reports = [report for name in ("this", "baseline") if (report := folder / f"{name}.html").exists()]
        with chromium(path) as browser:
            rounds = [[measure_page(browser, report) for report in reports] for _ in range(REPEATS)]
            headings = (f"{report.stem}, {report.stat().st_size / 1e6:.1f} MB" for report in reports)
            print(f"| Median of {REPEATS} | {' | '.join(headings)} |\n|---{'|---' * len(reports)}|")
            for label in rounds[0][0]:
                medians = np.median([[each[label] for each in pages] for pages in rounds], axis=0)
                print(f"| {label} | {' | '.join(f'{clock:.2f} s ({cpu:.2f} s of CPU)' for clock, cpu in medians)} |")
            print(f"\nChromium {browser.version} without a GPU, on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
