"""Adding several sites' folds, one fold of the sum at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import pyarrow.parquet as pq
from scipy.sparse import csr_array

from kgbuild.counts.cell_files import CountLayers, row_groups_by_fold
from kgbuild.counts.counts_folder import Counts
from kgbuild.counts.manifest import COUNTS_FOLDER, FOLDS
from kgbuild.counts.reindex import Positions, reindexed
from kgbuild.linalg.sparse import RunningSum, grand_total
from kgbuild.support.progress import Progress


def summed_folds(
    sites: Sequence[Counts], positions: Sequence[Positions], codes: int, folds: int, progress: Progress
) -> Iterator[tuple[int, CountLayers]]:
    """Each fold that has any pair. A site's fold k goes to fold k modulo `folds`."""
    with ExitStack() as stack:
        readers = [_FoldReader(site, folds, stack) for site in sites]
        numbers = sorted({number for reader in readers for number in reader.groups})
        for number in progress(numbers, "Adding folds", len(numbers)):
            plain, damped = RunningSum(), RunningSum()
            for reader, position in zip(readers, positions, strict=True):
                if number in reader.groups:
                    counted = reader.read(number)
                    plain.add(reindexed(counted.plain, position, codes))
                    damped.add(reindexed(counted.damped, position, codes))
            if (fold := plain.result()).nnz:
                yield number, CountLayers(fold, damped.result())
        for reader in readers:
            reader.check_all_read()


class _FoldReader:
    def __init__(self, site: Counts, folds: int, stack: ExitStack) -> None:
        self._site, self._path = site, site.path / FOLDS
        self._sums = [0, 0]
        with COUNTS_FOLDER.reading(self._path):
            self._file = stack.enter_context(pq.ParquetFile(self._path, page_checksum_verification=True))
            self.groups = row_groups_by_fold(self._file, folds)

    def read(self, number: int) -> CountLayers:
        with COUNTS_FOLDER.reading(self._path):
            cells = self._file.read_row_groups(self.groups[number])
            places, shape = (cells["row"].to_numpy(), cells["column"].to_numpy()), (len(self._site.codes),) * 2
            layers = [csr_array((cells[layer].to_numpy(), places), shape=shape) for layer in ("count", "damped")]
        self._sums = [before + grand_total(layer) for before, layer in zip(self._sums, layers, strict=True)]
        return CountLayers(*layers)

    def check_all_read(self) -> None:
        with COUNTS_FOLDER.reading(self._path):
            if self._sums != [self._site.manifest["pairs"], self._site.manifest["damped_pairs"]]:
                raise ValueError("its folds do not add up to the total")
