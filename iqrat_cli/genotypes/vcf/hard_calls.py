"""From a record's GT to the dosage of each ALT allele."""

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags
from iqrat_cli.genotypes.vcf.faults import unknown_allele
from iqrat_cli.genotypes.vcf.record import MISSING, PADDING, Alleles, DosagesOf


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
