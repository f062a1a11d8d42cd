"""BGZF: gzip in blocks of at most 64 KiB, each checked against its own length and CRC."""

import os
import struct
from collections.abc import Callable, Iterator

import deflate

from iqrat_cli.genotypes.vcf.byte_reader import ByteReader, InflatedChunk
from iqrat_cli.genotypes.vcf.faults import Fault, damaged, truncated

HEADER_SIZE = 18
_MAGIC = b"\x1f\x8b\x08\x04"
_SIZE_FIELD = b"\x06\x00BC\x02\x00"
_FOOTER = struct.Struct("<II")
_MAX_BLOCK = 1 << 16
_READ_AHEAD = 1 << 14  # a block of rare variants takes a few hundred bytes
_END_MARKER = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


def starts_block(header: bytes) -> bool:
    return len(header) >= HEADER_SIZE and header[:4] == _MAGIC and header[10:16] == _SIZE_FIELD


def blocks(read: Callable[[int], bytes], offset: int = 0) -> Iterator[InflatedChunk]:
    """Inflate to the end of the file. `read` starts at `offset`, and is short only at the end."""
    marked_end = True
    while header := read(HEADER_SIZE):
        if len(header) < HEADER_SIZE:
            raise truncated("it ends inside a compressed block")
        body_size = _block_size(header) - HEADER_SIZE
        if not starts_block(header) or body_size < _FOOTER.size:
            raise damaged(f"no compressed block starts at byte {offset}")
        body = read(body_size)
        if len(body) < body_size:
            raise truncated("it ends inside a compressed block")
        data = _inflate(body, offset)
        yield InflatedChunk(offset, data)
        offset += HEADER_SIZE + body_size
        marked_end = not data
    if not marked_end:
        raise _no_end_marker()


class BgzfFile:
    """Random access for any number of threads.

    An address is a block's offset in the file × 2¹⁶, plus an offset in its inflated bytes.
    """

    def __init__(self, path: str) -> None:
        self._file = open(path, "rb", buffering=0)  # noqa: SIM115
        self._size = os.fstat(self._file.fileno()).st_size

    def close(self) -> None:
        self._file.close()

    def check_end_marker(self) -> None:
        if self._read(max(self._size - len(_END_MARKER), 0), len(_END_MARKER)) != _END_MARKER:
            raise _no_end_marker()

    def reader_at(self, address: int) -> ByteReader:
        offset, within = self._split(address)
        reader = ByteReader(self._blocks_from(offset))
        if len(reader.read(within)) < within:
            raise damaged(f"the block at byte {offset} is too short")
        return reader

    def bytes_before(self, address: int) -> Iterator[bytes | bytearray]:
        """The inflated bytes that precede an address, block by block, nearest first."""
        offset, within = self._split(address)
        if within:
            yield self.reader_at(offset << 16).read(within)
        while offset:
            offset, data = self._block_ending_at(offset)
            yield data

    def _split(self, address: int) -> tuple[int, int]:
        offset, within = divmod(address, _MAX_BLOCK)
        if offset > self._size:
            raise truncated(f"it has no byte {offset}")
        return offset, within

    def _read(self, offset: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, offset)

    def _blocks_from(self, offset: int) -> Iterator[InflatedChunk]:
        window, used, position = b"", 0, offset

        def read(size: int) -> bytes:
            nonlocal window, used, position
            if used + size > len(window):
                position += used
                window, used = self._read(position, size + _READ_AHEAD), 0
            data = window[used : used + size]
            used += len(data)
            return data

        return blocks(read, offset)

    def _block_ending_at(self, end: int) -> InflatedChunk:
        first = max(end - _MAX_BLOCK, 0)
        window = self._read(first, end - first)
        at = len(window)
        while (at := window.rfind(_MAGIC, 0, at)) >= 0:
            header = window[at : at + HEADER_SIZE]
            if starts_block(header) and at + _block_size(header) == len(window):
                return next(self._blocks_from(first + at))
        raise damaged(f"no compressed block ends at byte {end}")


def _block_size(header: bytes) -> int:
    return int.from_bytes(header[16:18], "little") + 1


def _inflate(body: bytes, offset: int) -> bytearray:
    crc, size = _FOOTER.unpack_from(body, len(body) - _FOOTER.size)
    try:
        data = deflate.deflate_decompress(memoryview(body)[: -_FOOTER.size], _MAX_BLOCK)
    except deflate.DeflateError:
        raise damaged(f"the compressed block at byte {offset} cannot be inflated") from None
    if len(data) != size or deflate.crc32(data) != crc:
        raise damaged(f"the compressed block at byte {offset} fails its checksum")
    return data


def _no_end_marker() -> Fault:
    return truncated("it lacks bgzip's end-of-file marker")
