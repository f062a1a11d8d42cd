"""From a record's stored probabilities to the dosages of one allele, for any form of BGEN."""

import struct
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Bytes, Flags, Floats
from iqrat_cli.genotypes.bgen.inflate import BadDataError

MAX_GENOTYPES = 1 << 20
_MISSING = 0x80
_LAYOUT_1_ONE = 32768


@dataclass(frozen=True)
class Probabilities:
    """A layout 2 record whose sizes have been checked against each other.

    `flags` has each sample's ploidy, plus 128 if missing. `ploidies` are the distinct ones.
    """

    n_alleles: int
    phased: bool
    bits: int
    flags: Bytes
    ploidies: tuple[int, ...]
    packed: memoryview

    @property
    def one(self) -> int:
        """The stored value of a probability of 1."""
        return (1 << self.bits) - 1

    def n_values(self, ploidy: int) -> int:
        """How many values a sample stores. The last of each distribution is implied."""
        if self.phased:
            return ploidy * (self.n_alleles - 1)
        return comb(ploidy + self.n_alleles - 1, ploidy) - 1

    @cached_property
    def values(self) -> NDArray[np.unsignedinteger]:
        if self.bits in (8, 16, 32):
            return np.frombuffer(self.packed, dtype=f"<u{self.bits // 8}")
        padded = bytes(self.packed) + bytes(8)
        words = np.ndarray((len(self.packed),), dtype="<u8", buffer=padded, strides=(1,))
        first_bits = np.arange(8 * len(self.packed) // self.bits, dtype=np.uint64) * self.bits
        return (words[first_bits >> 3] >> (first_bits & 7)) & np.uint64(self.one)


def parse_layout_2(data: bytes | bytearray, n_samples: int, n_alleles: int) -> Probabilities:
    if len(data) < 10 + n_samples or struct.unpack_from("<IH", data) != (n_samples, n_alleles):
        raise BadDataError("its genotypes are for another number of samples or alleles")
    lowest, highest = data[6:8]
    phased, bits = data[8 + n_samples : 10 + n_samples]
    if phased > 1 or not 1 <= bits <= 32:
        raise BadDataError(f"its genotypes declare {bits} bits and the phasing code {phased}")
    view = memoryview(data).toreadonly()  # Kernels compile anew for a writable array.
    flags = np.frombuffer(view, dtype=np.uint8, count=n_samples, offset=8)
    counts = _ploidy_counts(flags & (_MISSING - 1))
    if min(counts) < lowest or max(counts) > min(highest, 63):
        raise BadDataError("a sample's ploidy is outside the declared range")
    packed = view[10 + n_samples :]
    block = Probabilities(n_alleles, bool(phased), bits, flags, tuple(counts), packed)
    n_values = sum(count * block.n_values(ploidy) for ploidy, count in counts.items())
    if len(packed) != (n_values * bits + 7) // 8:
        raise BadDataError("its genotypes have the wrong length")
    if block.n_values(max(counts)) > MAX_GENOTYPES:
        raise BadDataError(f"it declares more than {MAX_GENOTYPES:,} possible genotypes")
    return block


def _ploidy_counts(ploidy: NDArray[np.integer]) -> dict[int, int]:
    if not np.count_nonzero(ploidy != ploidy[0]):
        return {int(ploidy[0]): len(ploidy)}
    return {value: count for value, count in enumerate(np.bincount(ploidy).tolist()) if count}


def layout_2_dosages(block: Probabilities, allele: int) -> NDArray[np.float32]:
    """Every sample's dosage of the allele, scaled from its ploidy to 0..2; NaN if missing."""
    n_samples = len(block.flags)
    if len(block.ploidies) == 1:
        width = block.n_values(block.ploidies[0])
        values = block.values[: n_samples * width].reshape(n_samples, width)
        return _dosages_of(block, values, block.flags, block.ploidies[0], allele)
    ploidy = block.flags & (_MISSING - 1)
    widths = np.zeros(n_samples, dtype=np.int64)
    for value in block.ploidies:
        widths[ploidy == value] = block.n_values(value)
    starts = np.cumsum(widths) - widths
    dosages = np.empty(n_samples, dtype=np.float32)
    for value in block.ploidies:
        group = np.flatnonzero(ploidy == value)
        values = block.values[starts[group, None] + np.arange(block.n_values(value))]
        dosages[group] = _dosages_of(block, values, block.flags[group], value, allele)
    return dosages


def _dosages_of(
    block: Probabilities,
    values: NDArray[np.unsignedinteger],
    flags: Bytes,
    ploidy: int,
    allele: int,
) -> NDArray[np.float32]:
    """The dosages of some samples of one ploidy, from their `values`, a row each.

    Whole numbers are summed and divided once, so hard calls come out exact.
    """
    missing = flags >= _MISSING
    if ploidy == 0:
        return np.full(len(flags), np.nan, dtype=np.float32)
    if block.phased:
        haplotypes = np.split(values, ploidy, axis=1)
        copies = _copies(1, block.n_alleles)[allele]
        total = sum(_expected(block, haplotype, copies, missing) for haplotype in haplotypes)
    else:
        total = _expected(block, values, _copies(ploidy, block.n_alleles)[allele], missing)
    dosages = np.minimum(np.divide(total, ploidy * block.one / 2), 2).astype(np.float32)
    if block.phased and ploidy == block.n_alleles == 2 and block.bits > 1:
        # plink2 stores an unphased heterozygote as ½ on both haplotypes, and must round that up.
        half = 1 << (block.bits - 1)
        dosages[(values[:, 0] == half) & (values[:, 1] == half)] = 1
    dosages[missing] = np.nan
    return dosages


def _expected(
    block: Probabilities,
    values: NDArray[np.unsignedinteger],
    copies: Bytes,
    missing: Flags,
) -> Floats:
    """Σ copies × probability over each row's distribution, in units of 1 / `block.one`."""
    weights = np.ones((2, len(copies) - 1))
    weights[1] = copies[:-1]
    stored, expected = weights @ values.astype(np.float64).T
    implied = block.one - stored
    # A writer that rounds each value on its own, or from single precision, can overshoot a little.
    slack = max(1, block.one >> 22) if block.bits >= 8 else 0
    if np.any((implied < -slack) & ~missing):
        raise BadDataError("a sample's probabilities add up to more than 1")
    return expected + copies[-1] * np.maximum(implied, 0)


@lru_cache(maxsize=16)
def _copies(ploidy: int, n_alleles: int) -> Bytes:
    """Copies of each allele (rows) in each genotype, in the format's colexicographic order."""
    if comb(ploidy + n_alleles - 1, ploidy) * n_alleles > MAX_GENOTYPES << 8:
        raise BadDataError(f"it declares an absurd {n_alleles:,} alleles")
    descending = combinations_with_replacement(range(n_alleles - 1, -1, -1), ploidy)
    genotypes = np.fromiter(descending, dtype=(np.uint16, (ploidy,)))[::-1]
    copies = np.zeros((n_alleles, len(genotypes)), dtype=np.uint8)
    for alleles in genotypes.T:
        copies[alleles, np.arange(len(genotypes))] += 1
    return copies


def layout_1_dosages(data: bytes | bytearray, allele: int) -> NDArray[np.float32]:
    """All three probabilities are stored. They may add up to less than 1, or to 0 if missing."""
    first, both, second = np.frombuffer(data, dtype="<u2").reshape(-1, 3).astype(np.float64).T
    total = first + both + second
    if total.max() > 1.05 * _LAYOUT_1_ONE:  # GEN files often round to two decimals.
        raise BadDataError("a sample's probabilities add up to more than 1")
    with np.errstate(invalid="ignore"):
        return ((both + 2 * (second if allele else first)) / total).astype(np.float32)
