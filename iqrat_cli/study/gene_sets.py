"""From the options that define genes to the variant sets of a scan."""

from collections.abc import Mapping, Sequence

from iqrat_cli.chromosomes import Chromosomes
from iqrat_cli.genes import VariantSet, read_genes
from iqrat_cli.genes.choice import on_chromosomes, sliding_windows, with_flanks, with_names
from iqrat_cli.genes.listed_sets import first_unplaced, place_listed
from iqrat_cli.genes.masks import CategoryMask
from iqrat_cli.genes.name_finder import Naming
from iqrat_cli.genes.regenie import annotate, listed_genes, read_set_list
from iqrat_cli.genes.saige import read_group_file
from iqrat_cli.genes.sets import Region, gather
from iqrat_cli.genome import Locus
from iqrat_cli.genotypes import Genotypes
from iqrat_cli.study.coverage import describe_a_variant, none_found
from iqrat_cli.study.first_pass import choose_route, contig_spans, look_up_for
from iqrat_cli.study.options import StudyOptions


def load_sets(
    options: StudyOptions,
    masks: Sequence[CategoryMask],
    genotypes: Genotypes,
    naming: Naming,
    of_traits: Sequence[Region] = (),
) -> tuple[list[VariantSet], dict[str, int]]:
    """The sets in genome order, and how many `--gene` and `--chrom` left out.

    With `--cis`, they are the windows round the regions `of_traits`.
    """
    every = _read_sets(options, masks, genotypes, naming, of_traits)
    named = with_names(every, options.gene)
    chosen = on_chromosomes(named, options.chrom, genotypes.chromosomes)
    left_out = {"not_named": len(every) - len(named), "other_chrom": len(named) - len(chosen)}
    if flank := options.flank or options.cis:
        chosen = with_flanks(chosen, flank)
    if options.window:
        chosen = sliding_windows(chosen, *options.window)
    if options.anno_file:
        known = {gene.name for gene in every}
        weights_col = None if options.weights else options.weights_col
        chosen = annotate(chosen, options.anno_file, masks, known, naming.ids, weights_col)
    genotypes.chromosomes.tested = {gene.locus.chrom for gene in chosen}
    return chosen, left_out


def _read_sets(
    options: StudyOptions,
    masks: Sequence[CategoryMask],
    genotypes: Genotypes,
    naming: Naming,
    of_traits: Sequence[Region],
) -> list[VariantSet]:
    def settle(contigs: Mapping[str, str]) -> Chromosomes:
        path = (
            options.genes
            or options.set_list
            or options.group_file
            or (of_traits and options.pheno)
            or ""
        )
        genotypes.chromosomes.see_genes(path, contigs)
        genotypes.settle_chromosomes(chrom or contig for contig, chrom in contigs.items())
        if options.names_variants:
            choose_route(genotypes, naming.ids, options.look_up_ids)
        return genotypes.chromosomes

    if of_traits:
        return gather(of_traits, settle)
    if options.genes:
        return read_genes(options.genes, options.exons, settle)
    if options.set_list:
        lines = read_set_list(options.set_list)
        settle({line.contig: "" for line in lines})
        listed = listed_genes(options.set_list, lines, naming.ids)
        if not naming.ids.are_known and (name := first_unplaced(listed)):
            look_up_for(name, genotypes, naming.ids)
            listed = listed_genes(options.set_list, lines, naming.ids)
        del lines
    elif options.group_file:
        listed = read_group_file(options.group_file, masks)
        settle({contig: "" for gene in listed if (contig := gene.contig)})
        if not naming.ids.are_known and (name := first_unplaced(listed)):
            look_up_for(name, genotypes, naming.ids)
    else:
        settle({})
        return [
            VariantSet(chrom, chrom, Locus(chrom, (first - 1,), (last,)))
            for chrom, (first, last) in contig_spans(genotypes).items()
        ]
    sets = place_listed(listed, naming)
    if not sets:
        members = listed[0].members
        raise none_found(members.path, members.first_name, describe_a_variant(genotypes))
    return sets
