"""The `infer` stage: a counts folder in, the files of a graph folder out."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from kgbuild.codes import domain_of
from kgbuild.counting.folder import Counts
from kgbuild.errors import InputError
from kgbuild.folders import Manifest
from kgbuild.graph.describe import PairDescriber
from kgbuild.graph.layout import EDGE_SCHEMA, EDGES, NODE_SCHEMA, NODES
from kgbuild.graph.pair_store import pair_writer
from kgbuild.graph.source import testable_counts
from kgbuild.inference.cooccurrence import Cooccurrence, Floats, row_blocks
from kgbuild.inference.edges import EdgeSelection
from kgbuild.inference.fit import Fit
from kgbuild.inference.knit import fit_knit
from kgbuild.inference.spectrum import MAX_AUTOMATIC_RANK
from kgbuild.progress import Progress
from kgbuild.settings import InferSettings

log = logging.getLogger(__name__)

_EDGES_AT_ONCE = 1 << 19
_FEW_FOLDS = 30


def write_graph(
    source: Counts, settings: InferSettings, names: Mapping[str, str], folder: Path, progress: Progress
) -> Manifest:
    """Write every file but the manifest, and return the manifest's fields."""
    counts, codes = testable_counts(source)
    settings = _settled(settings, counts)
    fit = fit_knit(counts, settings, progress)

    selection = EdgeSelection(counts.codes, settings)
    blocks = row_blocks(counts.codes)
    with pair_writer(folder, counts.margins, counts.total.data.max()) as write_pairs:
        for rows in progress(blocks, "Testing", len(blocks)):
            block = *fit.estimate(rows), counts.observed(rows)
            write_pairs(*block)
            selection.add(rows, *block)
    edges = selection.edges()

    embeddings = fit.spectrum.embeddings()
    _write_nodes(folder, codes, names, embeddings)
    describer = PairDescriber(
        pa.array(codes["code"].tolist()), embeddings, counts.margins, settings.floor, settings.alternative
    )
    _write_edges(folder, edges, describer)

    warnings = fit.warnings + _warnings(source, codes, names, counts, settings, fit)
    if edges.empty:
        warnings.append(_why_no_edges(selection.tests, settings, fit))
    for warning in warnings:
        log.warning(warning)
    return {
        "method": settings.method,
        "nodes": counts.codes,
        "edges": len(edges),
        "pairs_tested": selection.tests,
        "rank": fit.spectrum.rank,
        "rank_threshold": fit.rank_threshold,
        "settings": source.manifest["settings"] | asdict(settings),
        **{name: source.manifest[name] for name in ("inputs", "rows", "patients", "rare_codes", "folds_used")},
        "unpaired_codes": len(source.codes) - counts.codes,
        "warnings": source.manifest["warnings"] + warnings,
        "eigenvalues": fit.spectrum.leading.tolist(),
    }


def _settled(settings: InferSettings, counts: Cooccurrence) -> InferSettings:
    """Check the settings against the counts, and fill in the one that depends on them."""
    if settings.rank != "auto" and settings.rank > counts.codes:
        raise InputError(
            f"--rank {settings.rank} is above the number of codes, {counts.codes}. Give a lower rank, or --rank auto."
        )
    if settings.variance == "patient" and counts.folds < 2:
        raise InputError(
            "--variance patient needs counts in several folds of patients, and these have one. "
            "Count again with --folds 100, or use --variance summary."
        )
    return replace(settings, variance=settings.variance or ("patient" if counts.folds > 1 else "summary"))


def _write_nodes(folder: Path, codes: pd.DataFrame, names: Mapping[str, str], embeddings: Floats) -> None:
    nodes = {
        **{column: codes[column].tolist() for column in ("code", "patients", "events")},
        "domain": [domain_of(code) for code in codes["code"]],
        "name": [names.get(code, code) for code in codes["code"]],
        "embedding": list(embeddings),
    }
    pq.write_table(pa.table(nodes, schema=NODE_SCHEMA), folder / NODES)


def _write_edges(folder: Path, edges: pd.DataFrame, describer: PairDescriber) -> None:
    with pq.ParquetWriter(folder / EDGES, EDGE_SCHEMA, use_dictionary=["source", "target", "count"]) as writer:
        for start in range(0, len(edges), _EDGES_AT_ONCE):
            some = edges.iloc[start : start + _EDGES_AT_ONCE]
            columns = describer.columns(some) | {"q_value": some["q_value"].to_numpy()}
            writer.write_table(pa.table(columns, schema=EDGE_SCHEMA))


def _warnings(
    source: Counts,
    codes: pd.DataFrame,
    names: Mapping[str, str],
    counts: Cooccurrence,
    settings: InferSettings,
    fit: Fit,
) -> list[str]:
    warnings = []
    if unpaired := sorted(set(source.codes["code"]) - set(codes["code"])):
        warnings.append(f"Left out {len(unpaired):,} code(s), such as {unpaired[0]}, that are in no pair of events.")
    if names and not any(code in names for code in codes["code"]):
        warnings.append(
            f"The dictionary names none of the codes: it has codes like {next(iter(names))}, "
            f"and the counts have codes like {codes['code'][0]}."
        )
    if settings.variance == "patient" and counts.folds < _FEW_FOLDS:
        warnings.append(f"The variances rest on only {counts.folds} folds of patients, so they are rough.")
    if settings.rank == "auto" and fit.spectrum.rank == MAX_AUTOMATIC_RANK:
        warnings.append(f"The automatic rank stopped at its limit of {MAX_AUTOMATIC_RANK}. --rank sets a higher one.")
    if settings.rank != "auto" and fit.spectrum.rank < settings.rank:
        warnings.append(f"The rank is {fit.spectrum.rank}, not {settings.rank}: there are no more usable eigenvalues.")
    return warnings


def _why_no_edges(tests: int, settings: InferSettings, fit: Fit) -> str:
    reason = (
        "no pattern in the counts rises above the noise threshold (the rank is 0)"
        if fit.spectrum.rank == 0
        else f"none of the {tests:,} pairs is significant at --fdr {settings.fdr:g}"
    )
    return (
        f"The graph has no edges: {reason}. This is a valid result. It means too little evidence, not that the codes "
        "are unrelated; more patients or broader codes give more."
    )
