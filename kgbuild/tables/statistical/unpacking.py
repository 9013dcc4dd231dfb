"""A file that can be read from any place, whether or not it was compressed."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from kgbuild.errors import InputError
from kgbuild.tables.decoding import byte_stream, is_compressed
from kgbuild.tables.spool import no_room
from kgbuild.tables.statistical.contents import Source
from kgbuild.tables.statistical.formats import R

_BLOCK = 1 << 22


@contextmanager
def unpacked(source: Source) -> Iterator[IO[bytes]]:
    with source.path.real.open("rb") as file:
        start = file.peek(8)[:8]
        if not is_compressed(start):
            _check_size_of_r(source, source.version[0])
            yield file
            return
    limits = source.limits
    with tempfile.TemporaryFile() as copy:
        with byte_stream(source.path, start) as stream:
            while block := stream.read(_BLOCK):
                _check_size_of_r(source, size := copy.tell() + len(block))
                if size > limits.unpacked + limits.unpacked_a_byte * source.version[0]:
                    raise InputError(
                        f"{source.path} unpacks to over {limits.unpacked / 1e9:g} GB and {limits.unpacked_a_byte} "
                        "times its size, which is the limit. Unpack it yourself, if it is sound."
                    )
                try:
                    copy.write(block)
                except OSError as error:
                    raise no_room(error) from None
        copy.seek(0)
        yield copy


def _check_size_of_r(source: Source, size: int) -> None:
    if source.format == R and size > source.limits.unpacked_r:
        raise InputError(
            f"{source.path} holds over {source.limits.unpacked_r / 1e9:g} GB, which is the limit for R's files, as "
            "they cannot be read in parts. Save the table with `arrow::write_parquet`, or as several files."
        )
