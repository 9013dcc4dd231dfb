"""`merge`: counts in, one counts folder out."""

import logging
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.importing.table_import import import_table, is_table
from kgbuild.counts.manifest import COUNTS_FOLDER
from kgbuild.counts.merge_counts import write_sum
from kgbuild.errors import InputError
from kgbuild.events.dictionary import Dictionary, read_indexed_dictionary
from kgbuild.inference.impute import impute_hidden_cells
from kgbuild.settings.count_settings import CountTableSettings
from kgbuild.settings.pipeline_arguments import MergeArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.folders import StrPath, scratch_beside

log = logging.getLogger(__name__)


@called_with(MergeArguments)
def merge(arguments: MergeArguments) -> Counts:
    """Add up the counts of sites or batches that share no patient, and write a counts folder.

    Returns:
        The folder that was written.
    """
    if not all(isinstance(each, str | PathLike) for each in arguments.counts):
        raise InputError("merge takes counts folders and files. Save a matrix as CSV, with its codes, and give that.")
    paths, out = [Path(each) for each in arguments.counts], arguments.out
    if not paths:
        raise InputError("There is nothing to merge. Give one or more counts folders.")
    if Path(out).resolve() in (path.resolve() for path in paths):
        raise InputError(f"{out} is one of the inputs, and a sum cannot be taken apart again. Choose another --out.")
    with COUNTS_FOLDER.writing(Path(out)) as folder, scratch_beside(Path(out)) as scratch:
        sites = list(zip(map(str, paths), _opened(paths, arguments.dictionaries, scratch), strict=True))
        manifest = write_sum(sites, arguments, impute_hidden_cells, folder).manifest
    for warning in manifest["warnings"]:
        log.warning(warning)
    return Counts(out)


def _opened(paths: list[Path], dictionaries: Sequence[StrPath], scratch: Path) -> Iterator[Counts]:
    tables = [path for path in paths if is_table(path)]
    if dictionaries and len(dictionaries) != len(tables):
        raise InputError(
            f"There are {len(tables)} table(s) of counts and {len(dictionaries)} --dictionary. Each site numbers its "
            "codes its own way, so give one for each table, in their order. Folders take none."
        )
    indexed = (read_indexed_dictionary(Path(each)) for each in dictionaries)
    for number, path in enumerate(paths):
        if path in tables:
            (folder := scratch / str(number)).mkdir()
            yield import_table(path, folder, next(indexed, Dictionary()), CountTableSettings())
        else:
            yield Counts(path)
