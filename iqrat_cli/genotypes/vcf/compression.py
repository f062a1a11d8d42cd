"""Read a stream from its first byte to its last, be it plain, gzip or BGZF."""

import gzip
import zlib
from collections.abc import Iterator
from typing import BinaryIO, cast

from iqrat_cli.genotypes.vcf import bgzf
from iqrat_cli.genotypes.vcf.byte_reader import ByteReader, InflatedChunk
from iqrat_cli.genotypes.vcf.faults import damaged, truncated

_CHUNK_SIZE = 1 << 16


def inflated(stream: BinaryIO) -> tuple[ByteReader, bool]:
    """A reader of the stream's content, and whether the stream is BGZF."""
    raw = _Lookahead(stream, bgzf.HEADER_SIZE)
    if bgzf.starts_block(raw.ahead):
        return ByteReader(bgzf.blocks(raw.read)), True
    if raw.ahead.startswith(b"\x1f\x8b"):
        return ByteReader(_gzip_chunks(raw)), False
    return ByteReader(_plain_chunks(raw)), False


class _Lookahead:
    """Shows a stream's first bytes without using them up, and joins a pipe's short reads."""

    def __init__(self, stream: BinaryIO, size: int) -> None:
        self._stream = stream
        self.ahead = b""
        self.ahead = self.read(size)

    def read(self, size: int) -> bytes:
        data, self.ahead = self.ahead[:size], self.ahead[size:]
        while len(data) < size and (more := self._stream.read(size - len(data))):
            data += more
        return data


def _plain_chunks(raw: _Lookahead) -> Iterator[InflatedChunk]:
    while data := raw.read(_CHUNK_SIZE):
        yield InflatedChunk(0, data)


def _gzip_chunks(raw: _Lookahead) -> Iterator[InflatedChunk]:
    try:
        with gzip.GzipFile(fileobj=cast(BinaryIO, raw), mode="rb") as file:
            while data := file.read1(_CHUNK_SIZE):
                yield InflatedChunk(0, data)
    except EOFError:
        raise truncated("its compressed data end early") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise damaged(f"it cannot be inflated ({error})") from None
