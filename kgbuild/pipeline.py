"""The stages from events to a graph folder, as the functions that users call."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np

from kgbuild.counting.decoys import plant_decoys
from kgbuild.counting.folder import COUNTS_FOLDER, Counts
from kgbuild.counting.records import Records, arrange
from kgbuild.counting.stage import write_counts
from kgbuild.events.dictionary import read_dictionary
from kgbuild.events.triplets import Reading, read_events
from kgbuild.folders import Manifest, StrPath, scratch_beside
from kgbuild.graph.decoy_check import DecoyCheck, check_with_decoys
from kgbuild.graph.folder import Graph
from kgbuild.graph.layout import GRAPH_FOLDER
from kgbuild.graph.stage import write_graph
from kgbuild.progress import Progress, progress_for
from kgbuild.settings import (
    BuildOptions,
    CountOptions,
    CountSettings,
    DecoySettings,
    InferOptions,
    InferSettings,
    settings_from,
)

log = logging.getLogger(__name__)

_FOLD_THAT_HIDES_A_PATIENT = 10


def count(
    events: StrPath | Sequence[StrPath], out: StrPath, *, progress: bool = False, **options: Unpack[CountOptions]
) -> Counts:
    """Count how often codes occur together in files of `patient, date or day, code`, and write a counts folder.

    The options are those of `kgbuild count`, with underscores for hyphens.
    """
    (settings,) = settings_from(options, CountSettings)
    shown = progress_for(progress)
    with COUNTS_FOLDER.writing(Path(out)) as folder:
        manifest = write_counts(*_read(events, settings, shown), settings, folder, shown).manifest
    _warn(manifest["warnings"])
    if (smallest := manifest["smallest_fold"]) < _FOLD_THAT_HIDES_A_PATIENT:
        log.warning(
            f"The smallest fold has {smallest} patient(s), so its counts come close to their records. "
            "Before sharing the folder, count again with fewer --folds."
        )
    return Counts(out)


def infer(
    counts: StrPath,
    out: StrPath,
    *,
    dictionary: StrPath | None = None,
    progress: bool = False,
    **options: Unpack[InferOptions],
) -> Graph:
    """Embed the codes of a counts folder, test every pair, and write a graph folder.

    `dictionary` is a table of `code, name`. The options are those of `kgbuild infer`, with underscores for hyphens.
    """
    (settings,) = settings_from(options, InferSettings)
    source, names = Counts(counts), _names(dictionary)
    with GRAPH_FOLDER.writing(Path(out)) as folder:
        _finish(folder, write_graph(source, settings, names, folder, progress_for(progress)))
    return Graph(out)


def build(
    events: StrPath | Sequence[StrPath],
    out: StrPath,
    *,
    dictionary: StrPath | None = None,
    progress: bool = False,
    **options: Unpack[BuildOptions],
) -> Graph:
    """`count`, then `infer`, with the options of both. Only the graph folder is kept.

    With `decoys`, a side run estimates the share of false edges; the manifest has the result under `decoys`.
    """
    counting, inference, checking = settings_from(options, CountSettings, InferSettings, DecoySettings)
    names, shown = _names(dictionary), progress_for(progress)
    with GRAPH_FOLDER.writing(Path(out)) as folder, scratch_beside(Path(out)) as scratch:
        records, reading = _read(events, counting, shown)
        check = _side_run(scratch, records, checking.decoys, counting, inference, shown) if checking.decoys else None
        counts = write_counts(records, reading, counting, scratch, shown)
        del records
        manifest = write_graph(counts, inference, names, folder, shown)
        manifest["settings"] |= asdict(checking)
        _finish(folder, manifest, check)
    return Graph(out)


def _read(events: StrPath | Sequence[StrPath], settings: CountSettings, progress: Progress) -> tuple[Records, Reading]:
    paths = [Path(events)] if isinstance(events, str | PathLike) else [Path(each) for each in events]
    read, reading = read_events(
        paths, date_format=settings.date_format, skip_bad_rows=settings.skip_bad_rows, progress=progress
    )
    records = arrange(read, settings)
    log.info(
        f"Read {len(read.code):,} events of {len(read.patient_hashes):,} patients. "
        f"Kept {len(records.vocabulary.codes):,} codes; left out {records.rare_codes:,} rare ones "
        f"({records.rare_events:,} events) and {records.duplicate_events:,} duplicate rows."
    )
    return records, reading


def _side_run(
    scratch: Path, records: Records, decoys: int, counting: CountSettings, inference: InferSettings, progress: Progress
) -> DecoyCheck:
    log.info(f"Checking the error rate in a side run with {decoys:,} decoys.")
    events, codes = plant_decoys(records, decoys, np.random.default_rng(inference.seed))
    counts = write_counts(arrange(events, counting), Reading(), counting, scratch, progress)
    return check_with_decoys(counts, codes, inference, progress)


def _finish(folder: Path, manifest: Manifest, check: DecoyCheck | None = None) -> None:
    target = manifest["settings"]["fdr"]
    if check is not None and check.estimated_fdp > target:
        best = manifest["method"] == "calibrated" and manifest["settings"]["variance"] == "patient"
        cure = "a lower --fdr or a higher --min-patients" if best else "--method calibrated with folds"
        manifest["warnings"].append(
            f"Decoys put the share of false edges at {check.estimated_fdp:.1%}, above the target of {target:.1%}. "
            f"Do not rely on the stated rate. Use {cure}, and check again."
        )
    GRAPH_FOLDER.write_manifest(folder, manifest | {"decoys": check and asdict(check)})
    _warn(manifest["warnings"])


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        log.warning(warning)


def _names(dictionary: StrPath | None) -> dict[str, str]:
    return {} if dictionary is None else read_dictionary(Path(dictionary))
