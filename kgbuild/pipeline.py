"""The stages from events to a graph folder, as the functions that users call."""

import logging
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack

from kgbuild.counting.folder import COUNTS_FOLDER, Counts
from kgbuild.counting.stage import write_counts
from kgbuild.events.dictionary import read_dictionary
from kgbuild.events.triplets import read_events
from kgbuild.folders import StrPath, scratch_beside
from kgbuild.graph.folder import Graph
from kgbuild.graph.layout import GRAPH_FOLDER
from kgbuild.graph.stage import write_graph
from kgbuild.progress import Progress, progress_for
from kgbuild.settings import (
    BuildOptions,
    CountOptions,
    CountSettings,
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
    with COUNTS_FOLDER.writing(Path(out)) as folder:
        counts = _count_into(folder, events, settings, progress_for(progress))
    if (smallest := counts.manifest["smallest_fold"]) < _FOLD_THAT_HIDES_A_PATIENT:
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
        GRAPH_FOLDER.write_manifest(folder, write_graph(source, settings, names, folder, progress_for(progress)))
    return Graph(out)


def build(
    events: StrPath | Sequence[StrPath],
    out: StrPath,
    *,
    dictionary: StrPath | None = None,
    progress: bool = False,
    **options: Unpack[BuildOptions],
) -> Graph:
    """`count`, then `infer`, with the options of both. Only the graph folder is kept."""
    count_settings, infer_settings = settings_from(options, CountSettings, InferSettings)
    names, shown = _names(dictionary), progress_for(progress)
    with GRAPH_FOLDER.writing(Path(out)) as folder, scratch_beside(Path(out)) as scratch:
        counts = _count_into(scratch, events, count_settings, shown)
        GRAPH_FOLDER.write_manifest(folder, write_graph(counts, infer_settings, names, folder, shown))
    return Graph(out)


def _count_into(
    folder: Path, events: StrPath | Sequence[StrPath], settings: CountSettings, progress: Progress
) -> Counts:
    paths = [Path(events)] if isinstance(events, str | PathLike) else [Path(each) for each in events]
    read = read_events(paths, date_format=settings.date_format, skip_bad_rows=settings.skip_bad_rows, progress=progress)
    write_counts(*read, settings, folder, progress)
    return Counts(folder)


def _names(dictionary: StrPath | None) -> dict[str, str]:
    return {} if dictionary is None else read_dictionary(Path(dictionary))
