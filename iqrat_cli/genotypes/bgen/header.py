"""The header block of a BGEN file, and the sample IDs that may follow it."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from iqrat_cli.errors import InputError
from iqrat_cli.genotypes.storage import Storage, damaged, read_exactly

_PLACE = "header"
_HAS_SAMPLE_IDS = 1 << 31


class Compression(IntEnum):
    NONE = 0
    ZLIB = 1
    ZSTD = 2


@dataclass(frozen=True)
class Header:
    """Layout 1 is BGEN 1.1, and layout 2 is 1.2 and 1.3. Offsets count from the file's start."""

    n_variants: int
    n_samples: int
    layout: int
    compression: Compression
    sample_ids_offset: int | None
    first_record_offset: int


def read_header(storage: Storage) -> Header:
    path = storage.path
    gap, length, n_variants, n_samples = struct.unpack("<4I", read_exactly(storage, 0, 16, _PLACE))
    if not 20 <= length <= gap:
        raise damaged(path, _PLACE, "its lengths do not agree")
    (flags,) = struct.unpack("<I", read_exactly(storage, length, 4, _PLACE))
    compression, layout = flags & 3, (flags >> 2) & 15
    if layout not in (1, 2):
        raise InputError(
            path,
            f"BGEN layout {layout}{' (version 1.0)' if layout == 0 else ''} cannot be read.",
            "Convert the file to BGEN 1.2, with qctool or the program that wrote it.",
        )
    if compression > Compression.ZSTD:
        raise damaged(path, _PLACE, "it names an unknown compression")
    if n_samples == 0:
        raise InputError(path, "the file has no samples, only sites.", "Give one with genotypes.")
    ids_offset = length + 4 if flags & _HAS_SAMPLE_IDS else None
    return Header(n_variants, n_samples, layout, Compression(compression), ids_offset, gap + 4)


def read_sample_ids(storage: Storage, header: Header) -> tuple[str, ...] | None:
    """The IDs inside the file, if it has real ones."""
    offset = header.sample_ids_offset
    if offset is None:
        return None
    length, count = struct.unpack("<II", read_exactly(storage, offset, 8, _PLACE))
    if count != header.n_samples:
        raise damaged(
            storage.path, _PLACE, f"it declares {header.n_samples:,} samples but {count:,} IDs"
        )
    misfit = damaged(storage.path, _PLACE, "the sample IDs do not fit their block")
    if not 8 + 2 * count <= length <= header.first_record_offset - offset:
        raise misfit
    block = read_exactly(storage, offset + 8, length - 8, _PLACE)
    ids = []
    end = 0
    for _ in range(count):
        start = end + 2
        end = start + int.from_bytes(block[end:start], "little")
        if end > len(block):
            raise misfit
        ids.append(_text(block[start:end]))
    if end != len(block):
        raise misfit
    # qctool stores these in place of IDs that it was not given.
    anonymous = all(sample.startswith("(anonymous_sample_") or not sample for sample in ids)
    return None if anonymous else tuple(ids)


def _text(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
