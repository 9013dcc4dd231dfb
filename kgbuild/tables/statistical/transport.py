"""The layout of a SAS transport file: records of 80 bytes, with a header before each table's rows.

The library would read a second table as rows of the first, and a file that is cut short as a shorter table. It also
reads from the start to reach a row. So it is given each piece of a table as a small file of its own.
"""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

_RECORD = 80
_LIBRARY_HEADER = 3 * _RECORD
_MEMBER, _ROWS = b"HEADER RECORD*******MEMB", b"HEADER RECORD*******OBS"
_BLOCK = _RECORD << 16
_MOST_BYTES_A_PIECE = 1 << 25


@dataclass(frozen=True)
class Member:
    """`header` is all that a file with only this table would have before its rows."""

    header: bytes
    start: int
    end: int

    def pieces(self, file: IO[bytes], row_length: int, most_rows: int) -> Iterator[tuple[IO[bytes], int]]:
        """Small files, each with its number of rows. Blanks fill the last record, and can span several rows."""
        file.seek(tail := max(self.start, self.end - _RECORD + 1))
        rows = -((self.start - tail - len(file.read(self.end - tail).rstrip(b" "))) // row_length)
        stated = self.header[-_RECORD:][48:63] if b"OBSV8" in self.header[-_RECORD:] else b""
        if max(rows, int(stated) if stated.strip().isdigit() else 0) * row_length > self.end - self.start:
            raise EOFError
        step = max(1, min(most_rows, _MOST_BYTES_A_PIECE // row_length))
        for first in range(0, rows, step):
            file.seek(self.start + first * row_length)
            number = min(step, rows - first)
            yield io.BytesIO(self.header + file.read(number * row_length)), number


def members_of(file: IO[bytes]) -> list[Member]:
    size = file.seek(0, os.SEEK_END)
    headers, rows = _records_starting_with(file, _MEMBER, _ROWS)
    if size % _RECORD or not headers:
        raise EOFError
    file.seek(0)
    library, members = file.read(_LIBRARY_HEADER), []
    for header, last_record, end in zip(headers, rows, [*headers[1:], size], strict=True):
        file.seek(header)
        members.append(Member(library + file.read(last_record + _RECORD - header), last_record + _RECORD, end))
    return members


def _records_starting_with(file: IO[bytes], *marks: bytes) -> list[list[int]]:
    found: list[list[int]] = [[] for _ in marks]
    start = file.seek(0)
    while block := file.read(_BLOCK):
        for mark, places in zip(marks, found, strict=True):
            at = -1
            while (at := block.find(mark, at + 1)) >= 0:
                places += [start + at] * (at % _RECORD == 0)
        start += len(block)
    return found
