"""The errors when the discourse is not the AR(1) process that the theory assumes."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.paper.accuracy import plot_errors
from benchmarks.paper.design import CLEAR_SIGNAL, LENGTH, PATIENTS
from benchmarks.paper.max_errors import ALL_SIZES, BY_LENGTH, BY_PATIENTS, ESTIMATORS, by_run, max_errors
from benchmarks.paper.output import mean_and_error, panels, print_table
from kgbuild.simulation.discourse import Discourse

PROCESSES: dict[str, Discourse] = {"AR(1)": "ar1", "Sphere": "sphere", "ARMA(1,3), rescaled": "arma"}
# The standard deviation of the paper's ARMA recursion over that of its AR(1), at its sizes.
UNSCALED_ARMA_SPREAD = 4.6

_ONE_SIZE = ((PATIENTS, LENGTH),)


def _rows(runs: int) -> Iterator[dict[str, str]]:
    errors = {(1.0, name): max_errors(1.0, process, ALL_SIZES, runs) for name, process in PROCESSES.items()}
    errors[1.0, "ARMA(1,3), as printed"] = max_errors(1.0, "arma", _ONE_SIZE, runs, UNSCALED_ARMA_SPREAD)
    for name, process in PROCESSES.items():
        # The accuracy experiment has these AR(1) runs already.
        sizes = ALL_SIZES if process == "ar1" else _ONE_SIZE
        errors[CLEAR_SIGNAL, name] = max_errors(CLEAR_SIGNAL, process, sizes, runs)
    for (signal, name), measured in errors.items():
        cells = {estimator: mean_and_error(by_run(measured, estimator, _ONE_SIZE)[0]) for estimator in ESTIMATORS[:2]}
        yield {"Signal": f"{signal:g}", "Discourse": name} | cells


def report(runs: int, images: Path) -> None:
    print_table(f"Max-norm error by discourse, {runs} runs", _rows(runs))
    with panels(images / "paper-discourses.png", 2, 3) as axes:
        for upper, lower, (name, process) in zip(axes[:3], axes[3:], PROCESSES.items(), strict=True):
            errors = max_errors(1.0, process, ALL_SIZES, runs)
            plot_errors(upper, errors, BY_PATIENTS)
            plot_errors(lower, errors, BY_LENGTH)
            upper.set_title(name)
        for panel in axes[::3]:
            panel.set_ylabel("Max-norm error")
