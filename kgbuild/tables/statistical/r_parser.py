"""Parsing R's files with rdata, but with each different text held once.

The library makes an object of every cell of text, which for a million rows takes 400 MB and many seconds a column.
"""

import re
import struct
from array import array
from typing import IO, Any, NamedTuple

import numpy as np
import rdata.parser
from numpy.typing import NDArray
from rdata.parser import RObject, RObjectInfo, RObjectType
from rdata.parser._xdr import ParserXDR

_CELL_HEADER = struct.Struct(">ii")
_FLAGS_SHIFT = 12


class Texts(NamedTuple):
    """Each value has R's flags, which give its encoding, and its bytes. Those of NA are None."""

    values: list[tuple[int, bytes | None]]
    cells: NDArray[np.int32]


def parse(file: IO[bytes]) -> rdata.parser.RData:
    start = re.match(rb"(RDX[23]\n)?X\n", file.read(7))
    file.seek(start.end() if start else 0)
    constructors = {**rdata.parser.DEFAULT_ALTREP_MAP, b"deferred_string": _numbers_as_texts}
    if not start:
        return rdata.parser.parse_data(file.read(), altrep_constructor_dict=constructors)
    parser = _Parser(memoryview(b""), expand_altrep=True, altrep_constructor_dict=constructors)
    parser.file = file  # type: ignore[assignment]
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed


def texts_of(vector: RObject) -> Texts:
    if isinstance(vector.value, Texts):
        return vector.value
    return Texts([(each.info.gp, each.value) for each in vector.value], np.arange(len(vector.value), dtype=np.int32))


class _Parser(ParserXDR):
    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        start = self.file.tell()
        cells, first_flags = _CELL_HEADER.unpack(self.file.read(8).ljust(8, b"\0"))
        if cells <= 0 or first_flags & 0xFF != RObjectType.CHAR.value:
            self.file.seek(start)
            return super()._parse_vector_value(reference_list, bytecode_rep_list)
        self.file.seek(start + 4)
        read, unpack = self.file.read, _CELL_HEADER.unpack
        numbers: dict[tuple[int, bytes | None], int] = {}
        index = array("i")
        for _ in range(cells):
            flags, length = unpack(read(8))
            index.append(numbers.setdefault((flags, read(length) if length >= 0 else None), len(numbers)))
        if any(flags & 0xFF != RObjectType.CHAR.value for flags, _ in numbers):
            raise ValueError
        return Texts([(flags >> _FLAGS_SHIFT, text) for flags, text in numbers], np.frombuffer(index, np.int32))


def _numbers_as_texts(state: RObject) -> tuple[RObjectInfo, Texts]:
    """What `as.character` makes of numbers is saved as the numbers. The library would make a text of NA too."""
    numbers = np.ma.filled(state.value[0].value.astype(float), np.nan)
    distinct, index = np.unique(numbers, return_inverse=True)
    texts = [None if np.isnan(each) else b"%.15g" % each for each in distinct.tolist()]
    info = RObjectInfo(RObjectType.STR, object=False, attributes=False, tag=False, gp=0, reference=0)
    return info, Texts([(0, text) for text in texts], index.astype(np.int32))
