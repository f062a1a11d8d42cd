"""From a record's DS, HDS or GP to dosages from 0 to 2, as samples × ALT alleles."""

from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Flags, Floats, Indices
from iqrat_cli.genotypes.vcf.faults import Fault
from iqrat_cli.genotypes.vcf.hard_calls import row_sums
from iqrat_cli.genotypes.vcf.record import PADDING, Alleles, Numbers

_DS_MISSING = -1
_DS_ROUNDING = 0.02
_GP_ROUNDING = 0.05
_PHRED_ROUNDING = 0.15  # whole phred values are each up to 12% off
_UNLIKELY = 0.25
_MAX_PLOIDY = 16
_ANOTHER_FIELD = "Correct the record, or choose another --field."


class SampleFault(Fault):
    """A fault in the values of the first sample that `is_bad` marks."""

    def __init__(
        self, numbers: Numbers, is_bad: Flags, why: str, cure: str = _ANOTHER_FIELD
    ) -> None:
        self.sample = int(is_bad.argmax())
        values = numbers.values[self.sample, : numbers.lengths[self.sample]][:10]
        text = ",".join(f"{value:g}" for value in values).replace("nan", ".")
        super().__init__(f"is {text}, {why}.", cure)


def from_ds(ds: Numbers, ploidy: NDArray[np.float32], n_alts: int) -> NDArray[np.float32]:
    """DS counts copies, so that a haploid's runs from 0 to 1."""
    values = np.where(ds.values == _DS_MISSING, np.float32("nan"), ds.values)
    is_given = row_sums(~np.isnan(values)) > 0
    if not is_given.any():
        return np.full((len(values), n_alts), np.nan, np.float32)
    if (is_bad := is_given & (ds.lengths != n_alts)).any():
        raise SampleFault(ds, is_bad, f"but it needs one value for each ALT allele ({n_alts})")
    values = values[:, :n_alts]
    if (is_bad := row_sums(values < -_DS_ROUNDING) > 0).any():
        raise SampleFault(ds, is_bad, "but a dosage cannot be negative")
    total = row_sums(np.fmax(values, 0))
    if (is_bad := total > ploidy + _DS_ROUNDING * n_alts).any():
        if (limit := ploidy[is_bad.argmax()]) == 1:
            raise SampleFault(
                ds,
                is_bad,
                "but a haploid sample's dosage runs from 0 to 1",
                "If this file's haploid dosages run to 2, make GT diploid with "
                "`bcftools +fixploidy -- -f 2`, or choose another --field.",
            )
        raise SampleFault(ds, is_bad, f"which is more than {limit:g} copies")
    return np.clip(values * (2 / ploidy)[:, None], 0, 2)


def from_hds(hds: Numbers, alleles: Alleles | None, n_alts: int) -> NDArray[np.float32]:
    """HDS has the ALT dosage of each haplotype, from 0 to 1."""
    values = np.where(hds.values == _DS_MISSING, np.float32("nan"), hds.values)
    n_given = row_sums(~np.isnan(values))
    if n_alts > 1 and n_given.any():
        cure = "Split the record, or choose another --field."
        raise SampleFault(hds, n_given > 0, "but it can describe only one ALT allele", cure)
    ploidy: NDArray[np.number] = hds.lengths
    if alleles is not None:
        ploidy = np.where(alleles[:, 0] >= 0, row_sums(alleles != PADDING), ploidy)
    if (is_bad := (n_given > 0) & (n_given != ploidy)).any():
        raise SampleFault(hds, is_bad, "but it needs one value for each haplotype")
    if (is_bad := row_sums((values < -_DS_ROUNDING) | (values > 1 + _DS_ROUNDING)) > 0).any():
        raise SampleFault(hds, is_bad, "but a haplotype's dosage runs from 0 to 1")
    n_given[n_given == 0] = np.nan
    dosages = 2 * row_sums(np.fmin(np.fmax(values, 0), 1)) / n_given
    return np.repeat(dosages[:, None], n_alts, axis=1)


def from_gp(gp: Numbers, n_alts: int) -> NDArray[np.float32]:
    """A sample's ploidy shows in how many probabilities it has. All zeros is a missing call."""
    is_given = row_sums(np.abs(gp.values) > 0) > 0
    ploidy = gp_ploidy(gp, n_alts)
    if (is_bad := is_given & (ploidy == 0)).any():
        why = f"but it needs one value for each genotype of {n_alts + 1} alleles"
        raise SampleFault(gp, is_bad, why)
    # Merging files leaves `.` for the genotypes of an ALT that a sample's own file lacked.
    if n_alts == 1 and (is_bad := is_given & (row_sums(~np.isnan(gp.values)) < gp.lengths)).any():
        raise SampleFault(gp, is_bad, "which is missing in part")
    probabilities = _probabilities(gp, is_given)
    dosages = np.full((len(ploidy), n_alts), np.nan, np.float32)
    for copies in np.flatnonzero(np.bincount(ploidy[is_given])).tolist():
        rows = is_given & (ploidy == copies)
        weights = _genotype_dosages(n_alts, copies)
        chosen = probabilities[rows, : len(weights)]
        dosages[rows] = chosen.astype(np.float64) @ weights / row_sums(chosen)[:, None]
    return np.clip(dosages, 0, 2)


def check_haploid_order(gp: Numbers, alleles: Alleles) -> None:
    """Some builds of plink2 swap a haploid's two probabilities when they export X to BCF."""
    if gp.values.shape[1] < 2:
        return
    is_called = (gp.lengths == 2) & (alleles[:, 0] >= 0)
    is_plain = is_called & (np.abs(gp.values[:, 0] + gp.values[:, 1] - 1) <= _GP_ROUNDING)
    of_call = np.where(alleles[:, 0] == 0, gp.values[:, 0], gp.values[:, 1])
    is_bad = is_plain & (of_call < _UNLIKELY)
    if 2 * np.count_nonzero(is_bad) > np.count_nonzero(is_plain):
        why = "the reverse of its GT, as for most haploid samples"
        raise SampleFault(gp, is_bad, why, "Export the file again, as VCF or with DS.")


def gp_ploidy(gp: Numbers, n_alts: int) -> Indices:
    """0 where no ploidy has so many genotypes."""
    by_length = np.zeros(gp.values.shape[1] + 1, np.intp)
    for ploidy in range(1, _MAX_PLOIDY + 1):
        if (length := comb(n_alts + ploidy, ploidy)) < len(by_length):
            by_length[length] = ploidy
    return by_length[gp.lengths]


def _probabilities(gp: Numbers, is_given: Flags) -> NDArray[np.float32]:
    """VCF 4.2 has GP phred-scaled, and 4.3 plain. No values add up to 1 on both scales."""
    if (is_bad := row_sums(gp.values < 0) > 0).any():
        raise SampleFault(gp, is_bad, "but a probability cannot be negative")
    plain = np.fmax(gp.values, 0)
    is_bad = is_given & (np.abs(row_sums(plain) - 1) > _GP_ROUNDING)
    if not is_bad.any():
        return plain
    unscaled = np.fmax(10 ** (-gp.values / 10), 0)
    is_not_phred = is_given & (np.abs(row_sums(unscaled) - 1) > _PHRED_ROUNDING)
    if not is_not_phred.any():
        return unscaled
    fewer = min(is_bad, is_not_phred, key=np.count_nonzero)
    raise SampleFault(gp, fewer, "but its probabilities must add up to 1")


@lru_cache(maxsize=16)
def _genotype_dosages(n_alts: int, ploidy: int) -> Floats:
    """Each ALT's dosage in each genotype, in VCF's order: 0/0, 0/1, 1/1, 0/2, 1/2, 2/2, ..."""
    genotypes = combinations_with_replacement(range(n_alts + 1), ploidy)
    ordered = sorted(genotypes, key=lambda genotype: genotype[::-1])
    counts = np.array([np.bincount(genotype, minlength=n_alts + 1) for genotype in ordered])
    return 2 * counts[:, 1:] / ploidy
