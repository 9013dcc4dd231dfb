"""BLAKE2b (RFC 7693) with an 8-byte digest, for many short texts at once.

hashlib takes one text a call, which is most of the time of reading when a batch has a million different patients.
"""

import numpy as np
from numpy.typing import NDArray

from kgbuild.support.compiled import compiled

BLOCK_BYTES = 128

_START = np.array(
    [
        *(0x6A09E667F3BCC908, 0xBB67AE8584CAA73B, 0x3C6EF372FE94F82B, 0xA54FF53A5F1D36F1),
        *(0x510E527FADE682D1, 0x9B05688C2B3E6C1F, 0x1F83D9ABFB41BD6B, 0x5BE0CD19137E2179),
    ],
    np.uint64,
)
# Depth 1, fan-out 1, no key, 8 bytes of digest.
_FIRST_WORD = _START[0] ^ np.uint64(0x01010008)
_ORDERS = (
    *("0123456789abcdef", "ea489fd61c02b753", "b8c052fdae367194", "7931dcbe265a40f8", "905724afe1bc683d"),
    *("2c6a0b834d75fe19", "c51fed4a0763928b", "db7ec13950f4862a", "6fe9b308c2d714a5", "a2847615fb9e3cd0"),
)
_SCHEDULE = np.array([[int(digit, 16) for digit in _ORDERS[each % 10]] for each in range(12)], np.uint8)


@compiled
def digests(offsets: NDArray[np.int64], text: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """Text i is the bytes from offsets[i] to offsets[i + 1], and at most one block long."""
    result = np.empty(len(offsets) - 1, np.uint64)
    words = np.empty(16, np.uint64)
    for each in range(len(result)):
        length = offsets[each + 1] - offsets[each]
        words[:] = 0
        for place in range(length):
            words[place >> 3] |= np.uint64(text[offsets[each] + place]) << np.uint64(8 * (place & 7))
        a0, a1, a2, a3 = _FIRST_WORD, _START[1], _START[2], _START[3]
        b0, b1, b2, b3 = _START[4], _START[5], _START[6], _START[7]
        c0, c1, c2, c3 = _START[0], _START[1], _START[2], _START[3]
        d0, d1, d2, d3 = _START[4] ^ np.uint64(length), _START[5], ~_START[6], _START[7]
        for order in _SCHEDULE:
            a0, b0, c0, d0 = _mix(a0, b0, c0, d0, words[order[0]], words[order[1]])
            a1, b1, c1, d1 = _mix(a1, b1, c1, d1, words[order[2]], words[order[3]])
            a2, b2, c2, d2 = _mix(a2, b2, c2, d2, words[order[4]], words[order[5]])
            a3, b3, c3, d3 = _mix(a3, b3, c3, d3, words[order[6]], words[order[7]])
            a0, b1, c2, d3 = _mix(a0, b1, c2, d3, words[order[8]], words[order[9]])
            a1, b2, c3, d0 = _mix(a1, b2, c3, d0, words[order[10]], words[order[11]])
            a2, b3, c0, d1 = _mix(a2, b3, c0, d1, words[order[12]], words[order[13]])
            a3, b0, c1, d2 = _mix(a3, b0, c1, d2, words[order[14]], words[order[15]])
        result[each] = _FIRST_WORD ^ a0 ^ c0
    return result


Word = np.uint64


@compiled
def _mix(a: Word, b: Word, c: Word, d: Word, x: Word, y: Word) -> tuple[Word, Word, Word, Word]:
    a += b + x
    d = _rotated(d ^ a, 32)
    c += d
    b = _rotated(b ^ c, 24)
    a += b + y
    d = _rotated(d ^ a, 16)
    c += d
    return a, _rotated(b ^ c, 63), c, d


@compiled
def _rotated(word: Word, bits: int) -> Word:
    return (word >> np.uint64(bits)) | (word << np.uint64(64 - bits))
