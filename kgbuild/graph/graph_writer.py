"""Inferring a graph from a counts folder, into the files of a graph folder."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from math import comb
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.codes import level_names
from kgbuild.counts.counts_folder import Counts, read_names
from kgbuild.graph.candidate_spill import CandidateSpill
from kgbuild.graph.cost import check_cost
from kgbuild.graph.counts_reader import read_count_data
from kgbuild.graph.edge_file import write_edges
from kgbuild.graph.graph_format import INFERRED, NODE_SCHEMA, NODES, OBSERVED
from kgbuild.graph.graph_warnings import graph_warnings
from kgbuild.graph.pair_store import pair_writer
from kgbuild.graph.patient_columns import add_patient_evidence
from kgbuild.inference.method import check_edges, find_edges, fit_counts
from kgbuild.inference.p_values import NullDistribution
from kgbuild.inference.pair_statistics import PairStatistics
from kgbuild.settings import InferSettings, MachineSettings
from kgbuild.support.arrays import Floats
from kgbuild.support.folders import Manifest
from kgbuild.support.progress import Progress

_KEPT_FROM_COUNTS = ("inputs", "profile", "rows", "patients", "rare_codes", "folds_used", "mapping", "origin")


def write_graph(
    source: Counts,
    settings: InferSettings,
    machine: MachineSettings,
    names: Mapping[str, str],
    folder: Path,
    progress: Progress,
    look_up_names: Callable[[list[str]], dict[str, str]] | None = None,
) -> Manifest:
    """Write every file but the manifest, and return the manifest's fields."""
    check_cost(source, settings, machine, folder)
    fitted = fit_counts(read_count_data(source), settings, progress)
    codes, counts, fit, settings = fitted.codes, fitted.counts, fitted.fit, fitted.settings
    if source.manifest["settings"].get("lab_values"):
        names = {**names, **level_names(codes["code"], names)}
    named = {**read_names(source), **names}
    named |= look_up_names([code for code in codes["code"] if code not in named]) if look_up_names else {}
    _write_nodes(folder, codes, named, fit.embeddings)
    null = NullDistribution(settings.alternative, fit.degrees_of_freedom)
    statistics = PairStatistics(fit.embeddings, counts.margins, fitted.independence, settings.floor, null)
    with TemporaryFile(dir=folder) as spill:
        tests = find_edges(fitted, CandidateSpill(spill), pair_writer(folder, fitted), progress)
        of_patients = add_patient_evidence(source, fitted, tests.edges(), folder)
        tally = write_edges(folder, tests.edges(), codes["code"].tolist(), counts, statistics, of_patients)
    held_out = check_edges(fitted, progress)

    noise, of_counts, calibrated = fit.noise_eigenvalue, dict(source.manifest), settings.method == "calibrated"
    return {
        "method": settings.method,
        "nodes": len(codes),
        "unnamed_nodes": sum(code not in named for code in codes["code"]),
        "edges": tally.edges,
        "evidence": {OBSERVED: tally.observed, INFERRED: tally.edges - tally.observed} if calibrated else None,
        "direct_edges": int(of_patients.direct.sum()) if of_patients and calibrated else None,
        "precedes": of_patients and len(of_patients.precedes.earlier),
        "strata": source.manifest.get("strata") if calibrated else None,
        "held_out": held_out and asdict(held_out),
        "pairs_tested": comb(len(codes), 2),
        "rank": fit.embeddings.shape[1],
        "eigenvalues_kept": fit.spectrum.rank,
        "rank_above_noise": None if noise is None else int((np.abs(fit.spectrum.values) > noise).sum()),
        "rank_threshold": fit.rank_threshold,
        "noise_eigenvalue": noise,
        "degrees_of_freedom": fit.degrees_of_freedom,
        "settings": source.manifest["settings"] | asdict(settings),
        **{name: of_counts[name] for name in _KEPT_FROM_COUNTS if name in of_counts},
        "unpaired_codes": len(source.codes) - len(codes),
        "warnings": [*source.manifest["warnings"], *graph_warnings(source, fitted, names, tally, held_out)],
        "eigenvalues": fit.spectrum.leading.tolist(),
    }


def _write_nodes(folder: Path, codes: pd.DataFrame, names: Mapping[str, str], embeddings: Floats) -> None:
    nodes = {
        **{column: pa.array(codes[column], NODE_SCHEMA.field(column).type, from_pandas=True) for column in codes},
        "name": [names.get(code, code) for code in codes["code"]],
        "embedding": pa.ListArray.from_arrays(np.arange(len(codes) + 1) * embeddings.shape[1], embeddings.ravel()),
    }
    pq.write_table(pa.table(nodes, schema=NODE_SCHEMA), folder / NODES)
