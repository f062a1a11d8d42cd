"""Cuts the genes into contiguous shards of about equal work."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iqrat_cli.errors import InputError
from iqrat_cli.genes import VariantSet
from iqrat_cli.genotypes import Genotypes

# What a gene costs besides its variants, counted in variants.
_WORK_OF_A_GENE = 40


class Shard(NamedTuple):
    number: int  # from 1
    total: int


def genes_of_shard(genes: Sequence[VariantSet], genotypes: Genotypes, shard: Shard) -> slice:
    """Whole numbers throughout, so that every machine cuts at the same genes."""
    if genotypes.unindexed:
        raise InputError(
            genotypes.unindexed[0],
            "--shard reads only its own part of the genotypes, and this input has no index.",
            "Give a file; compress a VCF with bgzip, and index it or a BCF with bcftools index.",
        )
    sizes = [
        gene.members.n_lines if gene.members else genotypes.estimate_variants(gene.locus)
        for gene in genes
    ]
    work = np.array(sizes, dtype=np.int64) + _WORK_OF_A_GENE
    # A gene goes to the shard in which its middle falls.
    owners = (2 * np.cumsum(work) - work) * shard.total // (2 * work.sum()) + 1
    first, stop = np.searchsorted(owners, [shard.number, shard.number + 1]).tolist()
    return slice(first, stop)
