"""One declaration gives an option its Python parameter, its flag, its check, its description and its merge rule."""

import inspect
import re
import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import kgbuild
import kgbuild.simulation
from kgbuild.cli.options import with_options
from kgbuild.counts import merge_checks
from kgbuild.settings import CountSettings, InferSettings
from kgbuild.settings.checks import whole
from kgbuild.settings.option import Option
from kgbuild.settings.public_function import called_with
from tests.compatibility.surface import surface
from tests.samples import grouped_rows, write_rows


@dataclass(frozen=True, kw_only=True)
class WithANewOption(CountSettings):
    washout_days: Annotated[int | None, Option("Skip each record's first days.", check=whole(0, 400))] = None


def test_a_new_option_reaches_python():
    @called_with(WithANewOption)
    def function(arguments):
        """Does nothing."""
        return arguments

    assert inspect.signature(function).parameters["washout_days"].default is None
    assert "washout_days: Skip each record's first days." in function.__doc__
    assert type(function(washout_days=np.int64(7)).washout_days) is int
    with pytest.raises(kgbuild.InputError, match="--washout-days must be a whole number from 0 to 400, not 401"):
        function(washout_days=401)


def test_a_new_option_reaches_the_command_line():
    app, given = typer.Typer(), {}
    app.command()(with_options(WithANewOption)(lambda **arguments: given.update(arguments)))
    assert CliRunner().invoke(app, ["--washout-days", "7", "--window", "3"]).exit_code == 0
    assert (given["washout_days"], given["window"], given["folds"]) == (7, 3, 100)


@pytest.mark.parametrize("other", [30, None])
def test_counts_that_differ_in_a_new_option_are_not_merged(tmp_path, monkeypatch, other):
    monkeypatch.setattr(merge_checks, "CountSettings", WithANewOption)
    counts = kgbuild.count(write_rows(tmp_path / "e.csv", grouped_rows(30)), tmp_path / "c", folds=2)
    sites = [(name, kgbuild.Counts(counts)) for name in "ab"]
    for (_, site), days in zip(sites, (7, other), strict=True):
        site.manifest["settings"]["washout_days"] = days
    with pytest.raises(kgbuild.InputError, match=f"a was counted with --washout-days 7 and b with {other}"):
        merge_checks.shared_settings(sites)


@pytest.mark.parametrize(
    "name", ["build", "check", "count", "export", "infer", "load", "merge", "report", "simulate", "validate"]
)
def test_the_api_and_the_commands_share_their_options(name):
    renamed = {
        "code_columns": "code_column",
        "lab_columns": "lab_column",
        "maps": "map",
        "dictionaries": "dictionary",
        "missing_dates": "missing_date",
        "tables": "table",
        "schemas": "schema",
        "queries": "query",
    }
    python_only = {"events", "counts", "graph", "progress"} | ({"codes"} if name == "infer" else set())
    parameters = inspect.signature(getattr(kgbuild, name)).parameters.keys() - python_only
    flags = {flag for flag in surface()["commands"][f"kgbuild {name}"]["parameters"] if flag.startswith("--")}
    own = {"build": {"--load", "--uri"}, "infer": {"--load", "--uri"}, "validate": {"--missed", "--show", "--format"}}
    own["check"] = {"--format"}
    own["validate"].add("--exact-text")
    assert flags - own.get(name, set()) == {"--" + renamed.get(each, each).replace("_", "-") for each in parameters}


def test_a_misspelt_option_is_refused(tmp_path):
    with pytest.raises(TypeError, match="unknown option 'windows'"):
        kgbuild.build("events.csv", tmp_path / "g", windows=3)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (CountSettings, {"window": 1.5}, "--window must be a whole number from 0"),
        (CountSettings, {"window": 0, "window_unit": "events"}, "--window must be a whole number from 1"),
        (CountSettings, {"folds": None}, "--folds must be a whole number"),
        (InferSettings, {"method": None}, "--method must be calibrated or knit, not None"),
        (InferSettings, {"variance": "folds"}, "--variance must be patient or summary"),
        (InferSettings, {"rank": 0}, "--rank must be a whole number from 1"),
        (InferSettings, {"min_pmi": float("nan")}, "--min-pmi must be a number above 0"),
    ],
)
def test_a_wrong_value_is_refused(kind, options, message):
    with pytest.raises(kgbuild.InputError, match=message):
        kind(**options)


def public_callables():
    for module in (kgbuild, kgbuild.simulation):
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception)):
                yield value
            if inspect.isclass(value):
                yield from (each for key, each in vars(value).items() if key[0] != "_" and inspect.isfunction(each))


def test_every_public_parameter_is_documented():
    described = {
        f"{each.__qualname__}: {name}": re.search(rf"^ +{name}: \S", inspect.getdoc(each), re.MULTILINE)
        for each in public_callables()
        for name in inspect.signature(each).parameters.keys() - {"self"}
    }
    assert len(described) > 150
    assert [name for name, found in described.items() if not found] == []


def test_help_needs_no_numerical_library():
    heavy = "{'numpy', 'pandas', 'pyarrow', 'numba', 'scipy', 'neo4j'}"
    script = f"import sys, kgbuild.cli.main; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_documentation_tools_that_unwrap_a_function_still_see_its_parameters():
    assert {"events", "window", "adjust"} <= inspect.signature(inspect.unwrap(kgbuild.build)).parameters.keys()
