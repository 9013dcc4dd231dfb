"""Columns kept on disk, for sources that are slow to read twice or might then give other rows."""

import os
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from kgbuild.errors import InputError
from kgbuild.tables.table import Numbers

_PACKED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)


class _Spool:
    """A file with no name, so that no other user can open it and nothing is left of it however the process ends."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        with _room():
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - It lasts as long as its columns.
        weakref.finalize(self, _discard, self._file)

    def write(self, data: pa.Buffer) -> range:
        with self._lock, _room():
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(data)
            self._file.flush()
        return range(start, start + len(data))

    def read(self, place: range) -> bytes:
        with self._lock:
            self._file.seek(place.start)
            return self._file.read(len(place))


# One for all the columns of a process, since a folder can have more tables than a process may have open files.
_spools: weakref.WeakValueDictionary[int, _Spool] = weakref.WeakValueDictionary()


class SpooledColumn:
    """Typed values, in the pieces that they came in."""

    def __init__(self) -> None:
        self.rows = 0
        self.numbers: Numbers = None
        self._places: list[range] = []
        self._spool = _spools.get(os.getpid()) or _spools.setdefault(os.getpid(), _Spool())

    def add(self, piece: pa.Array, numbers: Numbers = None) -> None:
        """`numbers` is for text that was made from numbers."""
        self.rows += len(piece)
        if self.numbers != "fractions":
            self.numbers = numbers or _numbers_in(piece) or self.numbers
        batch = pa.record_batch([piece.dictionary_encode() if piece.type == pa.large_string() else piece], [""])
        packed = pa.BufferOutputStream()
        with pa.ipc.new_stream(packed, batch.schema, options=_PACKED) as writer:
            writer.write(batch)
        self._places.append(self._spool.write(packed.getvalue()))

    def __iter__(self) -> Iterator[pa.Array]:
        return (pa.ipc.open_stream(self._spool.read(place)).read_next_batch()[0] for place in self._places)


def is_numeric(piece: pa.Array) -> bool:
    return pa.types.is_integer(piece.type) or pa.types.is_floating(piece.type)


def _numbers_in(piece: pa.Array) -> Numbers:
    """By the values and not the type, since SAS and SPSS store every number as a fraction."""
    if not is_numeric(piece) or piece.null_count == len(piece):
        return None
    is_whole = pa.types.is_integer(piece.type) or pc.all(pc.equal(pc.floor(piece), piece)).as_py()
    return "whole" if is_whole else "fractions"


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # On a full disk, closing tries to write again.
        file.close()


@contextmanager
def _room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise no_room(error) from None


def no_room(error: OSError) -> InputError:
    return InputError(
        f"Cannot keep a working copy of a table in the temporary folder: {error.strerror}. "
        "Set TMPDIR to a folder with more room."
    )
