"""Pass over the identifying parts of many layout 2 records, for their positions alone.

It stops at any record that is not plainly sound, which `records` then reads or explains.
"""

import numpy as np

from iqrat_cli.arrays import Bytes, Integers
from iqrat_cli.jit import kernel

_SPACE, _TILDE = b" ~"


@kernel
def _number(data: Bytes, at: int, size: int) -> int:
    """0 if it lies beyond the data."""
    value = 0
    for byte in range(size if at + size <= len(data) else 0):
        value |= int(np.int64(data[at + byte])) << 8 * byte
    return value


@kernel
def _position_and_end(data: Bytes, at: int, contig: Bytes) -> tuple[int, int]:
    """The end is −1 for a record that is cut short, unreadable or on another contig."""
    for _ in range(2):  # the two IDs
        at += 2 + _number(data, at, 2)
    if at + 2 + len(contig) > len(data) or _number(data, at, 2) != len(contig):
        return 0, -1
    for k in range(len(contig)):
        if data[at + 2 + k] != contig[k]:
            return 0, -1
    at += 2 + len(contig)
    position, n_alleles = _number(data, at, 4), _number(data, at + 4, 2)
    at += 6
    for _ in range(n_alleles):
        start = at + 4
        at = start + _number(data, at, 4)
        for k in range(start, min(at, len(data))):
            if not _SPACE <= data[k] <= _TILDE:
                return 0, -1
    if n_alleles == 0 or at + 4 > len(data):
        return 0, -1
    return position, at + 4 + _number(data, at, 4)


@kernel
def skim(data: Bytes, origin: int, contig: Bytes, most: int, out: Integers) -> tuple[int, int]:
    """List in `out` the positions and offsets of the records of one contig that start `data`.

    `data` are the file's bytes from `origin` on. Returns the count, and the offset that follows.
    """
    count = at = 0
    while count < min(most, out.shape[1]):
        position, end = _position_and_end(data, at, contig)
        if end < 0:
            break
        out[0, count], out[1, count] = position, origin + at
        count += 1
        at = end
    return count, origin + at
