"""Keeps the genes that `--chrom` and `--gene` ask for."""

import difflib
import logging
from collections.abc import Sequence

from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.errors import IqratError
from iqrat_cli.genes.sets import VariantSet
from iqrat_cli.text import shown

log = logging.getLogger(__name__)


def on_chromosomes(
    genes: list[VariantSet], chroms: Sequence[str], chromosomes: Chromosomes
) -> list[VariantSet]:
    if not chroms:
        return genes
    present = {gene.locus.chrom: gene.chrom for gene in genes}
    empty = ", ".join(chrom for chrom in chroms if chromosomes(chrom) not in present)
    wanted = set(map(chromosomes, chroms))
    if wanted.isdisjoint(present):
        raise IqratError(
            f"--chrom: none of the genes is on {empty}.",
            f"They are on {', '.join(list(present.values())[:30])}.",
        )
    if empty:
        log.warning("--chrom: none of the genes is on %s.", empty)
    return [gene for gene in genes if gene.locus.chrom in wanted]


def with_names(genes: list[VariantSet], names: Sequence[str]) -> list[VariantSet]:
    if not names:
        return genes
    known = {gene.name for gene in genes}
    for name in names:
        if name not in known:
            spelled = {each.upper(): each for each in sorted(known)}
            close = [spelled[each] for each in difflib.get_close_matches(name.upper(), spelled)]
            cure = f"Did you mean {' or '.join(close)}?" if close else "Check the gene file."
            raise IqratError(f"--gene: no gene is named {shown(name)}.", cure)
    wanted = set(names)
    return [gene for gene in genes if gene.name in wanted]
