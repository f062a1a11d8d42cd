"""Decompress a record's genotype data. Both libraries release the GIL."""

import threading
from functools import lru_cache
from math import comb

import deflate

from iqrat_cli.genotypes.bgen.header import Compression, Header
from iqrat_cli.genotypes.bgen.records import BgenRecord
from iqrat_cli.genotypes.storage import Storage, damaged, truncated

MAX_RECORD_BYTES = 1 << 30
MAX_PLOIDY = 63

_per_thread = threading.local()


class BadDataError(ValueError):
    """Genotype data that cannot be right. The reader adds the file and the place."""


def read_stored(storage: Storage, header: Header, record: BgenRecord) -> bytes:
    limit = _size_limit(header.n_samples, len(record.alleles))
    stored_size = record.end - record.data_offset
    if stored_size > limit + limit // 8 + 1024:
        cause = f"its genotypes declare an absurd size of {stored_size:,} bytes"
        raise damaged(storage.path, record.place, cause)
    stored = storage.read_at(record.data_offset, stored_size)
    if len(stored) < stored_size:
        raise truncated(storage.path, record.place)
    return stored


def inflate(stored: bytes | bytearray, header: Header, n_alleles: int) -> bytes | bytearray:
    if header.compression == Compression.NONE:
        return stored
    if header.layout == 1:
        size, packed = 6 * header.n_samples, memoryview(stored)
    else:
        size, packed = int.from_bytes(stored[:4], "little"), memoryview(stored)[4:]
    if not 0 < size <= _size_limit(header.n_samples, n_alleles):
        raise BadDataError(f"its genotypes declare an absurd size of {size:,} bytes")
    data = _zlib(packed, size) if header.compression == Compression.ZLIB else _zstd(packed, size)
    if data is None or len(data) != size:
        raise BadDataError("its genotypes do not decompress")
    return data


@lru_cache(maxsize=64)
def _size_limit(n_samples: int, n_alleles: int) -> int:
    """The size at 32 bits and the highest ploidy, which no honest record exceeds."""
    n_genotypes = comb(MAX_PLOIDY + n_alleles - 1, MAX_PLOIDY)
    return min(10 + n_samples * (1 + 4 * n_genotypes), MAX_RECORD_BYTES)


def _zlib(packed: memoryview, size: int) -> bytearray | None:
    try:
        return deflate.zlib_decompress(packed, size)
    except deflate.DeflateError:
        return None


def _zstd(packed: memoryview, size: int) -> bytes | None:
    import zstandard

    if not hasattr(_per_thread, "zstd"):
        _per_thread.zstd = zstandard.ZstdDecompressor()
    try:
        # The library allocates what the frame declares, whatever the limit it is given.
        if zstandard.frame_content_size(packed) not in (size, -1):
            return None
        return _per_thread.zstd.decompress(packed, max_output_size=size)
    except zstandard.ZstdError:
        return None
