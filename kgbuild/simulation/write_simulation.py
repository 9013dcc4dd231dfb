"""Simulated records written to a folder, beside the truth about them."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from kgbuild.errors import InputError
from kgbuild.settings.public_function import called_with
from kgbuild.settings.simulate_arguments import Model, SequenceSettings, SimulateArguments
from kgbuild.simulation import clinic, sequences
from kgbuild.simulation.embeddings import (
    DEFAULT_CODES,
    DEFAULT_SIGNAL,
    block_embeddings,
    default_rank,
    random_embeddings,
)
from kgbuild.support.folders import FolderKind, Manifest
from kgbuild.support.progress import Progress

Tables = dict[str, pd.DataFrame]

SIMULATION = FolderKind(
    name="simulation",
    format_version=1,
    files=("events.csv", "dictionary.csv", "pairs.csv", "embeddings.csv"),
    made_by="kgbuild simulate",
)

_NULL_DEFAULTS = {"patients": sequences.DEFAULT_PATIENTS, "length": sequences.DEFAULT_LENGTH, "codes": DEFAULT_CODES}
_DISCOURSE_DEFAULTS = {**_NULL_DEFAULTS, "rank": None, "signal": DEFAULT_SIGNAL, "embeddings": "blocks"}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "clinic": {"patients": clinic.DEFAULT_PATIENTS},
    "ar1": _DISCOURSE_DEFAULTS,
    "sphere": _DISCOURSE_DEFAULTS,
    "arma": _DISCOURSE_DEFAULTS,
    "null": _NULL_DEFAULTS,
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Simulation:
    """The files that `simulate` wrote. Those that its model does not write are None.

    Attributes:
        folder: The folder. Its `manifest.json` has every setting.
        events: `patient`, `date` and `code`. The paper's models have `day`, the position in the record, for `date`.
        dictionary: `code` and `name`, for the clinic.
        pairs: The truly related pairs, as `code1`, `code2` and `relation`, for the clinic and for blocks.
        embeddings: The true embeddings, as `code`, `v0`, `v1` and so on, for the paper's models.
    """

    folder: Path
    events: Path
    dictionary: Path | None = None
    pairs: Path | None = None
    embeddings: Path | None = None


@called_with(SimulateArguments)
def simulate(arguments: SimulateArguments) -> Simulation:
    """Write simulated patient records to a folder, with the truth about them.

    `length` and `codes` are for every model but `clinic`. `rank`, `signal` and `embeddings` are for `ar1`, `sphere`
    and `arma`. An option that the model does not take is an error.

    Returns:
        The paths of the files.
    """
    model, seed, folder = arguments.model, arguments.seed, Path(arguments.out)
    settings = _settings(model, patients=arguments.patients, **asdict(arguments.part(SequenceSettings)))
    SIMULATION.check_replaceable(folder)
    tables, truth = _generate(model, settings, seed, arguments.progress_bar)
    counts = {"events": len(tables["events"]), "codes": tables["events"]["code"].nunique()}
    # A NumPy scalar is a natural setting in a benchmark's loop, but JSON cannot hold one.
    recorded = {name: np.asarray(value).item() for name, value in {"model": model, **settings, "seed": seed}.items()}
    with SIMULATION.writing(folder) as draft:
        for name, table in tables.items():
            _write_csv(table, draft / f"{name}.csv")
        SIMULATION.write_manifest(draft, {"simulated": True, "settings": recorded, "written": counts, **truth})
    log.info(
        f"Simulated {counts['events']:,} events of {counts['codes']:,} codes in {settings['patients']:,} patients."
    )
    return Simulation(folder, **{name: folder / f"{name}.csv" for name in tables})


def _settings(model: Model, **options: Any) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [f"--{name}" for name in given if name not in _DEFAULTS[model]]:
        raise InputError(f"The {model} model does not take {' or '.join(unused)}. Leave that out, or use --model ar1.")
    settings = _DEFAULTS[model] | given
    if model != "clinic":
        sequences.check_sizes(settings["patients"], settings["length"], settings["codes"])
    if "rank" in settings and settings["rank"] is None:
        settings["rank"] = default_rank(settings["codes"])
    return settings


def _generate(model: Model, settings: dict[str, Any], seed: int, progress: Progress) -> tuple[Tables, Manifest]:
    """The tables to write, by name, and what the manifest says of the truth."""
    if model == "clinic":
        cohort = clinic.simulate_clinic(**settings, seed=seed, progress=progress)
        return {"events": cohort.events, "dictionary": cohort.dictionary, "pairs": cohort.pairs}, {}
    if model == "null":
        return {"events": sequences.simulate_null(**settings, seed=seed).events}, {}

    in_blocks = settings["embeddings"] == "blocks"
    shape = {name: settings[name] for name in ("codes", "rank", "signal")}
    vectors = block_embeddings(**shape) if in_blocks else random_embeddings(**shape, seed=seed)
    drawn = sequences.simulate_sequences(
        vectors, discourse=model, patients=settings["patients"], length=settings["length"], seed=seed, progress=progress
    )
    by_code = pd.DataFrame(vectors, index=pd.Index(drawn.codes, name="code")).add_prefix("v")
    tables = {"events": drawn.events, "embeddings": by_code.reset_index()}
    if in_blocks:
        tables["pairs"] = clinic.related_pairs(by_code.index[side * axis > 0] for axis in vectors.T for side in (1, -1))
    truth = {"persistence": drawn.persistence, "window": sequences.PAPER_WINDOW, "pmi_scale": drawn.pmi_scale()}
    return tables, {"truth": truth}


def _write_csv(frame: pd.DataFrame, file: Path) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    if "date" in frame:
        table = table.set_column(table.column_names.index("date"), "date", table["date"].cast(pa.date32()))
    # Arrow quotes all text or none, and always its header. Only names can hold a comma.
    options = csv.WriteOptions(include_header=False, quoting_style="needed" if "name" in frame else "none")
    with file.open("wb") as stream:
        stream.write(",".join(table.column_names).encode() + b"\n")
        csv.write_csv(table, stream, options)
