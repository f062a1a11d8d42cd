"""From a record's GT to each ALT allele's calls: from the non-REF calls alone, or from all."""

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags
from iqrat_cli.block import DENSE_SHARE, Calls, calls_from_dosages
from iqrat_cli.genome import Variant
from iqrat_cli.genotypes.source import SampleMap
from iqrat_cli.genotypes.vcf.faults import unknown_allele
from iqrat_cli.genotypes.vcf.record import MISSING, PADDING, Alleles, DosagesOf, NonReference
from iqrat_cli.jit import in_place_kernel


def hard_calls(alleles: Alleles, n_alts: int) -> DosagesOf:
    if alleles.max() > n_alts:
        raise unknown_allele()
    ploidy = called_ploidy(alleles)
    return lambda allele: 2 * row_sums(alleles == allele) / ploidy


def called_ploidy(alleles: Alleles) -> NDArray[np.float32] | int:
    """NaN where the call is missing, in whole or in part."""
    if alleles.min() >= 0:
        return alleles.shape[1]
    ploidy = row_sums(alleles != PADDING)
    ploidy[(ploidy == 0) | (row_sums(alleles == MISSING) > 0)] = np.nan
    return ploidy


def row_sums(values: Flags | NDArray[np.float32]) -> NDArray[np.float32]:
    """Column by column, because numpy is slow to reduce a short last axis."""
    sums = np.zeros(len(values), np.float32)
    for column in values.T:
        sums += column
    return sums


def carrier_calls(variant: Variant, allele: int, found: NonReference, samples: SampleMap) -> Calls:
    """The form that `calls_from_dosages` would choose. Every analysed sample is in the file."""
    rows, values = np.empty(len(found), np.int32), np.empty(len(found), np.float32)
    count = _fill_carriers(found, allele, samples.rows, rows, values)
    if count < len(found):
        rows, values = rows[:count].copy(), values[:count].copy()
    if count <= DENSE_SHARE * samples.n_rows:
        return Calls(variant, rows, values)
    dosages = np.zeros(samples.n_rows, np.float32)
    dosages[rows] = values
    return calls_from_dosages(variant, dosages)


def with_missing(found: NonReference, is_missing: Flags) -> NonReference:
    blanked = np.full((np.count_nonzero(is_missing), 3), MISSING, np.int32)
    blanked[:, 0] = np.flatnonzero(is_missing)
    joined = np.concatenate([found[~is_missing[found[:, 0]]], blanked])
    return joined[np.argsort(joined[:, 0], kind="stable")]


@in_place_kernel
def _fill_carriers(
    found: NonReference,
    allele: int,
    row_of: NDArray[np.int32],
    rows: NDArray[np.int32],
    values: NDArray[np.float32],
) -> int:
    count = 0
    for index in range(len(found)):
        row, first, second = row_of[found[index, 0]], found[index, 1], found[index, 2]
        is_missing = min(first, second) == MISSING
        copies = (first == allele) + (second == allele)
        if row >= 0 and (is_missing or copies):
            rows[count] = row
            values[count] = np.nan if is_missing else copies
            count += 1
    return count
