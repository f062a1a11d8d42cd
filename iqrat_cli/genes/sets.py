"""Variant sets, and the gathering of a file's regions into them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from iqrat_cli.chromosomes import Chromosomes, chrom_order
from iqrat_cli.genes.listing import Listing
from iqrat_cli.genome import Locus

_SPAN = re.compile(r"\S+:\d+-\d+")


@dataclass(frozen=True)
class VariantSet:
    """One unit of testing. `chrom` is spelled as in the gene file; `locus.chrom` is canonical.

    With `members`, the set is those variants of the locus alone.
    """

    name: str
    chrom: str
    locus: Locus
    members: Listing | None = None
    annotations: Listing | None = None
    weighted: bool = False  # whether `annotations` has weights

    @property
    def is_anonymous(self) -> bool:
        """A window, or a region that its file gave no name."""
        return _SPAN.fullmatch(self.name) is not None


class Region(NamedTuple):
    """One stretch of a gene, 0-based and half-open."""

    name: str
    chrom: str
    start: int
    end: int
    synonym: str = ""  # the chromosome, if `chrom` is a RefSeq accession


# Is shown a gene file's contigs, each with its synonym, before any is given a meaning.
Settle = Callable[[Mapping[str, str]], Chromosomes]


def settle_by_genes_alone(contigs: Mapping[str, str]) -> Chromosomes:
    chromosomes = Chromosomes()
    chromosomes.see_genes("the gene file", contigs)
    return chromosomes


def gather(regions: Iterable[Region], settle: Settle) -> list[VariantSet]:
    """One set for each name and chromosome, in genome order."""
    every = list(regions)
    chromosomes = settle({region.chrom: region.synonym for region in every})
    genes: defaultdict[tuple[str, str], set[Region]] = defaultdict(set)
    for region in every:
        genes[region.name, chromosomes(region.chrom)].add(region)
    sets = [
        VariantSet(
            name,
            chromosomes.shown(min(part.chrom for part in parts)),
            Locus.covering(chrom, ((part.start, part.end) for part in parts)),
        )
        for (name, chrom), parts in genes.items()
    ]
    return sorted(sets, key=genome_order)


def genome_order(gene: VariantSet) -> tuple[tuple[int, int, str], int, int, str]:
    return chrom_order(gene.locus.chrom), gene.locus.start, gene.locus.end, gene.name
