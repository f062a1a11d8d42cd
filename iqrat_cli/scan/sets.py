"""From the options that define genes to the variant sets of a scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from iqrat_cli.genes import VariantSet, read_genes
from iqrat_cli.genes.choice import on_chromosomes, with_names
from iqrat_cli.genes.listed_sets import place_listed
from iqrat_cli.genes.masks import CategoryMask
from iqrat_cli.genes.regenie import annotate, read_set_list
from iqrat_cli.genes.regions import sliding_windows, with_flanks
from iqrat_cli.genes.saige import read_group_file
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes import Genotypes
from iqrat_cli.scan.coverage import describe_a_variant, none_found
from iqrat_cli.scan.sites import contig_spans, locate_ids


@dataclass(frozen=True)
class SetOptions:
    """One of `genes`, `set_list` and `group_file` is given, or else `window` alone."""

    genes: str | None = None
    set_list: str | None = None
    group_file: str | None = None
    window: tuple[int, int] | None = None
    exons: bool = False
    flank: int = 0
    anno_file: str | None = None
    only_chroms: tuple[str, ...] = ()
    only_genes: tuple[str, ...] = ()


def load_sets(
    options: SetOptions, masks: Sequence[CategoryMask], genotypes: Genotypes
) -> tuple[list[VariantSet], dict[str, int]]:
    """The sets in genome order, and how many `--gene` and `--chrom` left out."""
    every = _read_sets(options, masks, genotypes)
    named = with_names(every, options.only_genes)
    chosen = on_chromosomes(named, options.only_chroms, genotypes.chromosomes)
    left_out = {"not_named": len(every) - len(named), "other_chrom": len(named) - len(chosen)}
    if options.flank:
        chosen = with_flanks(chosen, options.flank)
    if options.window:
        chosen = sliding_windows(chosen, *options.window)
    if options.anno_file:
        chosen = annotate(chosen, options.anno_file, masks, {gene.name for gene in every})
    return chosen, left_out


def _read_sets(
    options: SetOptions, masks: Sequence[CategoryMask], genotypes: Genotypes
) -> list[VariantSet]:
    if options.genes:
        return read_genes(options.genes, options.exons)
    if options.set_list:
        listed = read_set_list(options.set_list)
    elif options.group_file:
        listed = read_group_file(options.group_file, masks)
    else:
        return [
            VariantSet(chrom, chrom, Locus(chrom, (first - 1,), (last,)))
            for chrom, (first, last) in contig_spans(genotypes).items()
        ]
    sets = place_listed(listed, partial(locate_ids, genotypes))
    if not sets:
        members = listed[0].members
        raise none_found(members.path, next(iter(members.entries())), describe_a_variant(genotypes))
    return sets
