"""Rows that wait on disk, since parsing JSON is too slow to do twice and a row may refer to a later file."""

import tempfile
import weakref
from collections.abc import Iterator, Mapping
from threading import Lock

import pyarrow as pa

from kgbuild.errors import KgbuildError

_ROWS_A_BLOCK = 1 << 15


class Spill:
    """The file has no name, so no other user can open it, and it is gone however the process ends."""

    def __init__(self, columns: Mapping[str, pa.DataType]) -> None:
        self.rows = 0
        self._schema = pa.schema(columns)
        self._waiting: list[tuple[str | int, ...]] = []
        self._blocks: list[tuple[int, int]] = []
        self._file: tempfile.SpooledTemporaryFile[bytes] = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115
        self._lock = Lock()
        weakref.finalize(self, self._file.close)

    def add(self, *row: str | int) -> None:
        self.rows += 1
        self._waiting.append(row)
        if len(self._waiting) == _ROWS_A_BLOCK:
            self._write()

    def blocks(self) -> Iterator[pa.RecordBatch]:
        with self._lock:
            self._write()
        for start, size in self._blocks:
            with self._lock:
                self._file.seek(start)
                block = self._file.read(size)
            yield pa.ipc.open_stream(block).read_next_batch()

    def _write(self) -> None:
        if not self._waiting:
            return
        batch = pa.record_batch(list(map(list, zip(*self._waiting, strict=True))), schema=self._schema)
        block = pa.BufferOutputStream()
        with pa.ipc.new_stream(block, self._schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
            writer.write_batch(batch)
        try:
            self._blocks.append((self._file.seek(0, 2), self._file.write(block.getvalue())))
            self._file.flush()
        except OSError as error:
            raise KgbuildError(
                f"Cannot keep the FHIR resources' rows in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from None
        self._waiting.clear()
