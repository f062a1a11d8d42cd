"""Each variant's call rate, minor allele and carriers, among one set of samples."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Floats, Indices, Integers
from iqrat_cli.block import GenotypeBlock
from iqrat_cli.jit import in_place_kernel, kernel, vector_kernel
from iqrat_cli.stats.sums.packed import Packed, expand
from iqrat_cli.stats.sums.panel import SampleSet

_HALF_WITHIN = 1e-9
_NO_VARIANCE = 1e-10
_CARRIER_DOSAGE = 0.5


@dataclass(frozen=True)
class Frequencies:
    """One value for each variant. "Stored" is the allele that the block's values count."""

    n_called: Floats
    stored_mean: Floats
    stored_is_minor: Flags
    maf: Floats
    sum_of_squares: Floats  # about the mean; exactly 0 for a variant that does not vary

    @cached_property
    def mac(self) -> Floats:
        return 2 * self.maf * self.n_called

    @property
    def info(self) -> Floats:
        """MaCH r²: the dosages' variance, over that of true genotypes in equilibrium."""
        expected = self.mac * (1 - self.maf)
        return self.sum_of_squares / np.where(expected > 0, expected, 1.0)


def count_alleles(block: GenotypeBlock, packed: Packed, samples: SampleSet) -> Frequencies:
    n_missing, total, squares = _sum_entries(*packed.by_variant, samples.included)
    for index, values in packed.dense.items():
        total[index], squares[index] = _sum_dense(values[:], samples.included)
    n_called = samples.n - n_missing
    mean = total / np.maximum(n_called, 1)
    spread = squares - total * mean
    spread[spread <= _NO_VARIANCE * squares] = 0
    stored_is_minor = mean < 1
    for index in np.flatnonzero(np.abs(mean - 1) < _HALF_WITHIN).tolist():
        # Neither allele is minor. The letters decide, since formats disagree about REF.
        calls = block.calls[index]
        stored_is_minor[index] = (calls.variant.alt > calls.variant.ref) != calls.flipped
    return Frequencies(n_called, mean, stored_is_minor, np.minimum(mean, 2 - mean) / 2, spread)


def count_carriers(
    packed: Packed, samples: SampleSet, frequencies: Frequencies, variants: Indices
) -> int:
    """The samples who were called with a minor allele of any of these variants."""
    carries = np.zeros(packed.n_samples, dtype=bool)
    listed = frequencies.stored_is_minor.copy()
    listed[list(packed.dense)] = False
    _mark_carriers(*packed.by_variant, variants[listed[variants]], carries)
    for variant in variants[~listed[variants]]:
        stored = expand(packed, int(variant))
        minor = stored if frequencies.stored_is_minor[variant] else 2 - stored
        carries |= minor >= _CARRIER_DOSAGE
    return int(np.count_nonzero(carries & samples.included))


@kernel
def _sum_entries(
    starts: Integers,
    rows: NDArray[np.int32],
    values: NDArray[np.float32],
    included: Flags,
) -> Floats:
    """For each variant: the number of missing calls, Σ x and Σ x²."""
    sums = np.zeros((3, len(starts) - 1))
    for variant in range(len(starts) - 1):
        for entry in range(starts[variant], starts[variant + 1]):
            if included[rows[entry]]:
                value = np.float64(values[entry])
                if math.isnan(value):
                    sums[0, variant] += 1
                else:
                    sums[1, variant] += value
                    sums[2, variant] += value * value
    return sums


@vector_kernel
def _sum_dense(values: NDArray[np.float32], included: Flags) -> tuple[float, float]:
    total = squares = 0.0
    for row in range(len(values)):
        value = np.float64(values[row])
        counted = value if included[row] & (value == value) else 0.0
        total += counted
        squares += counted * counted
    return total, squares


@in_place_kernel
def _mark_carriers(
    starts: Integers,
    rows: NDArray[np.int32],
    values: NDArray[np.float32],
    variants: Indices,
    carries: Flags,
) -> None:
    for variant in variants:
        for entry in range(starts[variant], starts[variant + 1]):
            if values[entry] >= _CARRIER_DOSAGE:
                carries[rows[entry]] = True
