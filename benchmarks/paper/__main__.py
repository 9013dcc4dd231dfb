"""Run the paper's simulations: print their tables and draw their figures.

python -m benchmarks.paper [--runs 10] [--null-runs 100] [--only EXPERIMENT ...] [--images FOLDER]
"""

import argparse
from pathlib import Path

from benchmarks.paper import accuracy, decay, discourses, global_null, intervals, normality, power

EXPERIMENTS = {
    "accuracy": accuracy.report,
    "decay": decay.report,
    "discourses": discourses.report,
    "normality": normality.report,
    "intervals": intervals.report,
    "null": global_null.report,
    "power": power.report,
}


def main(command_line: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10, help="runs of each setting of the paper's model")
    parser.add_argument("--null-runs", type=int, default=100, help="runs under the global null")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS, help="the experiments to run")
    parser.add_argument("--images", type=Path, default=Path("paper-figures"), help="the folder for the figures")
    arguments = parser.parse_args(command_line)
    if min(arguments.runs, arguments.null_runs) < 2:
        parser.error("a Monte-Carlo error needs at least 2 runs")
    arguments.images.mkdir(parents=True, exist_ok=True)
    for name in arguments.only:
        EXPERIMENTS[name](arguments.null_runs if name == "null" else arguments.runs, arguments.images)


if __name__ == "__main__":
    main()
