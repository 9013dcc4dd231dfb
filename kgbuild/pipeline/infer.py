"""`infer`: counts in, a graph folder out."""

import logging
from dataclasses import replace
from os import PathLike
from pathlib import Path

from kgbuild.counts.counts_folder import Counts, stated_pairs_per_event
from kgbuild.counts.importing.array_import import import_array
from kgbuild.counts.importing.table_import import import_table, is_table
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary, read_indexed_dictionary
from kgbuild.graph.graph_folder import Graph
from kgbuild.graph.graph_format import GRAPH_FOLDER
from kgbuild.graph.graph_writer import write_graph
from kgbuild.settings import InferSettings
from kgbuild.settings.count_settings import CountTableSettings
from kgbuild.settings.option import declared_in
from kgbuild.settings.pipeline_arguments import InferArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import scratch_beside
from kgbuild.support.parallel import thread_limit
from kgbuild.vocab import Vocabularies

log = logging.getLogger(__name__)


@called_with(InferArguments)
def infer(arguments: InferArguments) -> Graph:
    """Embed the codes and test every pair, from counts alone, and write a graph folder.

    Returns:
        The folder that was written.
    """
    counts, table, out = arguments.counts, arguments.part(CountTableSettings), Path(arguments.out)
    path = Path(counts) if isinstance(counts, str | PathLike) else None
    if path and arguments.codes is not None:
        raise InputError(f"codes= names the rows of a matrix in memory, and {path} has its own. Leave it out.")
    stored = Counts(path) if path and not is_table(path) else None
    if stored:
        _complete(stored, table)
    dictionary = Dictionary() if arguments.dictionary is None else read_indexed_dictionary(Path(arguments.dictionary))
    with thread_limit(arguments.threads), GRAPH_FOLDER.writing(out) as folder, scratch_beside(out) as scratch:
        if path:
            source = stored or import_table(path, scratch, dictionary, table)
        else:
            source = import_array(counts, arguments.codes, scratch, dictionary, table)
        settings = arguments.part(InferSettings)
        progress, tables = arguments.progress_bar, Vocabularies()
        manifest = write_graph(source, settings, arguments, dictionary.names, folder, progress, tables.names)
        manifest["warnings"] = list(dict.fromkeys([*manifest["warnings"], *tables.warnings]))
        GRAPH_FOLDER.write_manifest(folder, manifest | {"decoys": None})
    for warning in manifest["warnings"]:
        log.warning(warning)
    return Graph(out)


def _complete(stored: Counts, table: CountTableSettings) -> None:
    """A folder says all this of itself, except that a sum of tables does not know its events. Its files are left."""
    if table.pairs_per_event is not None and stated_pairs_per_event(stored) is None:
        stored.manifest["pairs_per_event"] = stored.manifest["settings"]["pairs_per_event"] = table.pairs_per_event
        table = replace(table, pairs_per_event=None)
    if given := [each.flag for each in declared_in(CountTableSettings) if getattr(table, each.name) is not None]:
        raise InputError(
            f"{stored.path} is a folder, and says itself how it was counted. Leave out {' and '.join(given)}, "
            "which can only describe a table."
        )
