"""A phased VCF or BCF, as a matrix of haplotypes."""

import os

import numpy as np
from numpy.typing import NDArray

from iqrat_cli.arrays import Bytes, Integers
from iqrat_cli.errors import InputError
from iqrat_cli.genotypes.collection import open_genotypes
from iqrat_cli.genotypes.source import ReadOptions

MAX_ALLELES = 2_000_000_000  # sites × haplotypes, at a byte each

_REPHASE = "Give a VCF whose calls are all diploid, phased and present, as Beagle writes them."


def read_haplotypes(path: str) -> tuple[Integers, Integers, Bytes]:
    """Each ALT allele's chromosome as a number, its position, and who has it."""
    import cyvcf2

    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise InputError(path, "a pool cannot come from a pipe.", "Save it as a file.")
    n_sites = _count_checked_sites(path)
    try:
        records = cyvcf2.VCF(path)
    except OSError:
        raise InputError(path, "this is no VCF or BCF.", _REPHASE) from None
    chroms: dict[str, int] = {}
    sites, rows = [], []
    for record in records:
        calls = record.genotype.array()
        if fault := _fault(calls):
            raise InputError(path, fault, _REPHASE, place=f"at {record.CHROM}:{record.POS}")
        for allele, alt in enumerate(record.ALT, start=1):
            if alt not in ("*", "<NON_REF>", "<*>"):
                sites.append((chroms.setdefault(record.CHROM, len(chroms)), record.POS))
                rows.append((calls[:, :2] == allele).ravel())
    records.close()
    if len(rows) != n_sites or not rows:
        raise InputError(path, "its variants cannot be read, or it has none.", _REPHASE)
    numbers, positions = np.array(sites, dtype=np.int64).T
    return numbers, positions, np.array(rows, dtype=np.uint8)


def _count_checked_sites(path: str) -> int:
    """Our own reader goes first, because cyvcf2 stops at damage without a word."""
    with open_genotypes([path], ReadOptions(field="GT")) as genotypes:
        count = sum(1 for _, variants in genotypes.each_file(lambda _: True) for _ in variants)
        if 2 * count * len(genotypes.samples) > MAX_ALLELES:
            raise InputError(
                path,
                f"{count:,} sites in {len(genotypes.samples):,} samples are too many for a pool.",
                "Cut out a few hundred kilobases, with bcftools view -r.",
            )
    return count


def _fault(calls: NDArray[np.int16]) -> str | None:
    if calls.shape[1] != 3 or calls[:, :2].min() < 0:
        return "a call is missing or not diploid."
    if ((calls[:, 0] != calls[:, 1]) & (calls[:, 2] == 0)).any():
        return "a heterozygous call is unphased."
    return None
