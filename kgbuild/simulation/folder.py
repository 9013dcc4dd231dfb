"""Simulated records written to a folder, beside the truth about them."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from kgbuild.errors import InputError
from kgbuild.folders import FolderKind, Manifest, StrPath
from kgbuild.progress import Progress, progress_for
from kgbuild.simulation import clinic, sequences
from kgbuild.simulation.embeddings import (
    DEFAULT_CODES,
    DEFAULT_SIGNAL,
    block_embeddings,
    default_rank,
    random_embeddings,
)
from kgbuild.simulation.settings import check_choice

Model = Literal["clinic", "ar1", "sphere", "arma", "null"]
Layout = Literal["blocks", "random"]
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
    """The files of a simulation folder. Those that its model does not write are None."""

    folder: Path
    events: Path
    dictionary: Path | None = None
    pairs: Path | None = None
    embeddings: Path | None = None


def simulate(
    out: StrPath,
    *,
    model: Model = "clinic",
    patients: int | None = None,
    seed: int = 0,
    length: int | None = None,
    codes: int | None = None,
    rank: int | None = None,
    signal: float | None = None,
    embeddings: Layout | None = None,
    progress: bool = False,
) -> Simulation:
    """Write simulated records and their truth to the folder `out`, replacing an earlier simulation there.

    A setting left as None takes the model's default. `length` and `codes` are for every model but `clinic`;
    `rank`, `signal` and `embeddings` are for `ar1`, `sphere` and `arma`.
    """
    settings = _settings(
        model, patients=patients, length=length, codes=codes, rank=rank, signal=signal, embeddings=embeddings
    )
    folder = Path(out)
    SIMULATION.check_replaceable(folder)
    tables, truth = _generate(model, settings, seed, progress_for(progress))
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
    check_choice("model", model, get_args(Model))
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [f"--{name}" for name in given if name not in _DEFAULTS[model]]:
        raise InputError(f"The {model} model does not take {' or '.join(unused)}. Leave that out, or use --model ar1.")
    settings = _DEFAULTS[model] | given
    if model != "clinic":
        sequences.check_sizes(settings["patients"], settings["length"], settings["codes"])
    if "embeddings" in settings:
        check_choice("embeddings", settings["embeddings"], get_args(Layout))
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
