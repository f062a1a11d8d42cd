"""Find the fields of a BCF record, and the calls that are not homozygous for REF."""

import numpy as np

from iqrat_cli.arrays import Bytes, Integers
from iqrat_cli.genotypes.vcf.record import NonReference
from iqrat_cli.genotypes.vcf.words import EACH_BYTE, end_of_run
from iqrat_cli.jit import kernel

_SITE_SIZE = 24  # the part of a record before its typed values
_LONG_COUNT = 15
_FLOAT, _CHARACTER = 5, 7

# A GT byte is 2 × (allele + 1) + phase.
_REF, _NO_PHASE, _PADDING = 0x02, 0xFE, 0x81
_ALL_REF, _NO_PHASES = EACH_BYTE * np.uint64(_REF), EACH_BYTE * np.uint64(_NO_PHASE)
_VISITED_AT_ONCE = 32


@kernel
def find_fields(
    record: Bytes,
    site_size: int,
    n_samples: int,
    n_plain: int,
    n_site: int,
    fields: Integers,
) -> bool:
    """Fill in each typed vector's key, type, length, start and end; False if they do not fit.

    The first `n_plain` have no key, and those after the first `n_site` are FORMAT fields.
    They must fill both parts exactly: a false length could swallow the next record.
    """
    at = _SITE_SIZE
    for index in range(len(fields)):
        if index == n_site and at != site_size:
            return False
        end, repeats = (site_size, 1) if index < n_site else (len(record), n_samples)
        key = 0
        if index >= n_plain:
            key, at = _integer(record, at, end)
        if at >= end:
            return False
        length, kind = np.int64(record[at]) >> 4, np.int64(record[at]) & 15
        at += 1
        if length == _LONG_COUNT:
            length, at = _integer(record, at, end)  # type: ignore[assignment]
        size = repeats * length * _size_of(kind)
        if length < 0 or _size_of(kind) < 0 or at + size > end:
            return False
        fields[index, 0], fields[index, 1], fields[index, 2] = key, kind, length
        fields[index, 3], fields[index, 4] = at, at + size
        at += size  # type: ignore[assignment]
    return at == len(record) and (len(fields) > n_site or at == site_size)


@kernel
def _size_of(kind: np.int64) -> int:
    """−1 for an unknown type."""
    if kind <= 2:
        return kind  # type: ignore[return-value]
    if kind == 3 or kind == _FLOAT:
        return 4
    return 1 if kind == _CHARACTER else -1


@kernel
def _integer(record: Bytes, at: int, end: int) -> tuple[int, int]:
    """One typed integer and where it ends, which is beyond `end` if there is none."""
    if at >= end or not 0x11 <= record[at] <= 0x13:
        return 0, end + 1
    size = 1 << (record[at] - 0x11)
    if at + size >= end:
        return 0, end + 1
    number = np.int64(np.int8(record[at + size]))
    for byte in range(size - 1, 0, -1):
        number = 256 * number + record[at + byte]
    return number, at + 1 + size  # type: ignore[return-value]


@kernel
def find_non_reference(codes: Bytes, n_alts: int, found: NonReference) -> int:
    """Fill `found`, which has a row for each sample, and return how many rows are used, or −1.

    `codes` is GT, with one or two bytes for each sample.
    """
    shift = int(len(codes) == 2 * len(found))
    if len(codes) != len(found) << shift:
        return -1
    highest = min(2 * n_alts + 3, 0x7F)
    n_found = stop = 0
    while stop < len(codes):
        start = end_of_run(codes, stop, len(codes), _ALL_REF, _NO_PHASES)
        stop = min(start + _VISITED_AT_ONCE, len(codes))
        for sample in range(start >> shift, stop >> shift):
            first = codes[np.uint64(sample << shift)]
            second = codes[np.uint64((sample << shift) + shift)]
            second = first if second == _PADDING else second
            if ((first ^ _REF) | (second ^ _REF)) & _NO_PHASE:
                if max(first, second) > highest:
                    return -1
                found[n_found, 0] = sample
                found[n_found, 1] = (first >> 1) - 1
                found[n_found, 2] = (second >> 1) - 1
                n_found += 1
    return n_found
