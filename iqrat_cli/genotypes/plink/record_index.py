"""Where each record of a .pgen or .bed lies, checked against the file's size and its tables."""

import struct
from dataclasses import dataclass

import numpy as np

from iqrat_cli.arrays import Bytes, Integers
from iqrat_cli.errors import InputError
from iqrat_cli.genotypes.plink.record_kernels import BED_RECORD
from iqrat_cli.genotypes.storage import FileStorage, damaged, read_exactly, truncated

SAMPLE_MAJOR, BED = 0x00, 0x01
# By storage mode: the type of every record, and its bytes of dosage for each sample.
_FIXED_WIDTH = {0x02: (0x00, 0), 0x03: (0x40, 2), 0x04: (0xC0, 4)}
_STANDARD, _EXTENDED = 0x10, 0x11
_BLOCK = 1 << 16
_HEADER_SIZE = 12
_HEADER = "header"
_SAME_FILESET = "Use the three files that PLINK wrote together, whole and with no line removed."


@dataclass(frozen=True)
class RowCount:
    """How many rows a sample or variant table has."""

    path: str
    count: int


@dataclass(frozen=True)
class RecordIndex:
    """Record i has the type `types[i]`, and lies from `offsets[i]` to `offsets[i + 1]`."""

    types: Bytes
    offsets: Integers


def storage_mode(storage: FileStorage) -> int:
    mode = read_exactly(storage, 0, 3, _HEADER)[2]
    if mode in (BED, _STANDARD, _EXTENDED, *_FIXED_WIDTH):
        return mode
    forms = {
        SAMPLE_MAJOR: "a sample-major .bed",
        **dict.fromkeys((0x20, 0x21), "a .pgen with a separate .pgi index"),
    }
    form = forms.get(mode, f"a damaged PLINK file, or one of the unknown storage mode {mode:#04x}")
    raise InputError(
        storage.path,
        f"this is {form}, which cannot be read.",
        "Convert it with plink2 --make-pgen.",
    )


def read_record_index(
    storage: FileStorage, mode: int, samples: RowCount, variants: RowCount
) -> RecordIndex:
    if mode == BED:
        return _bed_layout(storage, samples, variants)
    n_variants, n_samples, control = struct.unpack("<IIB", read_exactly(storage, 3, 9, _HEADER))
    for listed, declared, what in (
        (samples, n_samples, "samples"),
        (variants, n_variants, "variants"),
    ):
        if listed.count != declared:
            cause = f"lists {listed.count:,} {what}, but {storage.path} declares {declared:,}."
            raise InputError(listed.path, cause, _SAME_FILESET)
    # plink2 sets none of these bits, and pgenlib does not read them all.
    if control & (0x3F if mode in _FIXED_WIDTH else 0x38):
        raise damaged(storage.path, _HEADER, f"the format byte {control:#04x} is unknown")
    if mode in _FIXED_WIDTH:
        kind, dosage_bytes = _FIXED_WIDTH[mode]
        start = _HEADER_SIZE + _ref_flag_bytes(control, n_variants)
        layout = _even_layout(
            kind, start, (n_samples + 3) // 4 + dosage_bytes * n_samples, n_variants
        )
    else:
        layout = _indexed_layout(storage, mode, control, n_variants)
    if layout.offsets[-1] > storage.size:
        raise truncated(storage.path, "")
    if layout.offsets[-1] < storage.size and mode != _EXTENDED:
        raise damaged(storage.path, "", "it is longer than its header declares")
    return layout


def _even_layout(kind: int, start: int, width: int, n_variants: int) -> RecordIndex:
    offsets = start + width * np.arange(n_variants + 1, dtype=np.int64)
    return RecordIndex(np.full(n_variants, kind, dtype=np.uint8), offsets)


def _ref_flag_bytes(control: int, n_variants: int) -> int:
    return (n_variants + 7) // 8 if control >> 6 == 3 else 0


def _indexed_layout(storage: FileStorage, mode: int, control: int, n_variants: int) -> RecordIndex:
    n_blocks = -(-n_variants // _BLOCK)
    block_starts = struct.unpack(
        f"<{n_blocks}Q", read_exactly(storage, _HEADER_SIZE, 8 * n_blocks, _HEADER)
    )
    types = np.empty(n_variants, dtype=np.uint8)
    offsets = np.zeros(n_variants + 1, dtype=np.int64)
    at, length_bytes = _HEADER_SIZE + 8 * n_blocks, 1 + (control & 3)
    for first in range(0, n_variants, _BLOCK):
        count = min(_BLOCK, n_variants - first)
        type_bytes = count if control & 4 else (count + 1) // 2
        size = type_bytes + length_bytes * count
        block = np.frombuffer(read_exactly(storage, at, size, _HEADER), dtype=np.uint8)
        kinds = block[:type_bytes]
        if not control & 4:
            kinds = np.column_stack((kinds & 15, kinds >> 4)).ravel()[:count]
        types[first : first + count] = kinds
        for byte in range(length_bytes):
            digits = block[type_bytes + byte :: length_bytes].astype(np.int64)
            offsets[first + 1 : first + count + 1] += digits << 8 * byte
        at += size + _ref_flag_bytes(control, count)
    offsets[0] = min(max(at, block_starts[0]), storage.size) if mode == _EXTENDED else at
    np.cumsum(offsets, out=offsets)
    if tuple(offsets[:-1:_BLOCK].tolist()) != block_starts:
        raise damaged(storage.path, _HEADER, "the lengths of its records do not add up")
    if np.any(types & 7 == BED_RECORD) or np.any(types[::_BLOCK] & 6 == 2):
        raise damaged(storage.path, _HEADER, "a record has an impossible type")
    return RecordIndex(types, offsets)


def _bed_layout(storage: FileStorage, samples: RowCount, variants: RowCount) -> RecordIndex:
    width = (samples.count + 3) // 4
    layout = _even_layout(BED_RECORD, 3, width, variants.count)
    if layout.offsets[-1] != storage.size:
        raise InputError(
            storage.path,
            f"has {storage.size:,} bytes, but the {samples.count:,} samples of {samples.path} and "
            f"the {variants.count:,} variants of {variants.path} need {layout.offsets[-1]:,}: "
            "one of the three is truncated, or from another fileset.",
            _SAME_FILESET,
        )
    _check_last_samples(storage, layout, samples)
    return layout


def _check_last_samples(storage: FileStorage, layout: RecordIndex, samples: RowCount) -> None:
    """A .bed's size gives its samples only to within four; the zeros that pad it tell more."""
    size = min(16, (samples.count + 3) // 4)
    ends = layout.offsets[1:][:: max(1, len(layout.types) // 128)].tolist()
    tails = np.frombuffer(b"".join(storage.read_at(end - size, size) for end in ends), np.uint8)
    codes = (tails[:, None] >> np.array([0, 2, 4, 6]) & 3).reshape(len(ends), -1)
    last = codes.shape[1] - 1 - -samples.count % 4
    # Padding reads as homozygous A1: no real sample is that always, and often the only one.
    alone = np.count_nonzero(codes[:, :last].all(axis=1)) if last >= 16 else 0
    too_many = alone >= 30 and not codes[:, last].any()
    if too_many or codes[:, last + 1 :].any():
        raise InputError(
            samples.path,
            f"lists {samples.count:,} samples, but {storage.path} has genotypes for "
            f"{'fewer' if too_many else 'more'}.",
            f"{_SAME_FILESET} If the .fam is right, write the fileset again with plink2.",
        )
