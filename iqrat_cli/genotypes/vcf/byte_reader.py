"""Lines and runs of bytes from a file's inflated chunks, copied once."""

from collections.abc import Iterator
from typing import NamedTuple


class InflatedChunk(NamedTuple):
    """Inflated bytes. `offset` is where their BGZF block starts, and 0 in other files."""

    offset: int
    data: bytes | bytearray


class ByteReader:
    """Memory follows the bytes that are really there, whatever size is asked for."""

    def __init__(self, chunks: Iterator[InflatedChunk]) -> None:
        self._chunks = chunks
        self._offset = 0
        self._data: bytes | bytearray = b""
        self._used = 0

    @property
    def address(self) -> int:
        """The BGZF address of the next byte."""
        self._fill()
        return (self._offset << 16) + self._used

    def read(self, size: int) -> bytes:
        """`size` bytes, or fewer at the end of the file."""
        pieces = []
        while size > 0 and self._fill():
            pieces.append(self._take(size))
            size -= len(pieces[-1])
        return b"".join(pieces)

    def read_line(self, limit: int) -> bytes:
        """A line with its newline, which it lacks only at the end of the file or past `limit`."""
        pieces = []
        while limit >= 0 and self._fill():
            newline = self._data.find(b"\n", self._used)
            if newline >= 0:
                pieces.append(self._take(newline + 1 - self._used))
                break
            pieces.append(self._take(len(self._data)))
            limit -= len(pieces[-1])
        return b"".join(pieces)

    def _take(self, size: int) -> memoryview:
        piece = memoryview(self._data)[self._used : self._used + size]
        self._used += len(piece)
        return piece

    def _fill(self) -> bool:
        while self._used == len(self._data):
            chunk = next(self._chunks, None)
            if chunk is None:
                return False
            self._offset, self._data = chunk
            self._used = 0
        return True
