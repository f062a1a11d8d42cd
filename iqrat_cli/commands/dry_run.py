"""Says what a scan would use, without fitting or testing anything."""

from collections.abc import Iterator

from iqrat_cli.engine import summary
from iqrat_cli.genes import VariantSet
from iqrat_cli.null.by_chromosome import LocoNulls
from iqrat_cli.study.coverage import describe_contigs, genes_off_contig, no_overlap
from iqrat_cli.study.masks_of_genes import plan_masks
from iqrat_cli.study.opening import Study
from iqrat_cli.study.options import StudyOptions


def describe_study(study: Study, options: StudyOptions) -> Iterator[str]:
    genotypes, cohort = study.genotypes, study.cohort
    for _, variants in genotypes.each_file(lambda _: True):
        next(variants, None)  # a first record shows whether the calls can be decoded
    reading = "read by index" if genotypes.seekable else "read in one pass"
    yield f"Genotypes:  {len(genotypes.paths):,} file(s), {reading}."
    yield f"Samples:    {summary.describe_samples(summary.cohort_record(cohort))}"
    if options.min_sample_call_rate:
        yield "            --min-sample-call-rate may leave out more."
    yield f"Traits:     {summary.describe_traits(summary.cohort_record(cohort), most=None)}"
    names = cohort.covariate_names
    yield f"Covariates: {len(names)} column(s){': ' if names else ''}{', '.join(names)}."
    for trait in cohort.traits:
        if dropped := [name for index, name in enumerate(names) if index not in trait.columns]:
            yield f"            Not for {trait.name}: {', '.join(dropped)}."
    if isinstance(nulls := study.ready_null, LocoNulls):
        held = ",".join(nulls.chromosomes)
        yield f"            And each trait's prediction, for chromosomes {held}."
    if counts := cohort.kinship_counts:
        kind = "a dense matrix with {pairs:,} close" if counts.get("dense") else "{pairs:,}"
        skipped = ", {skipped:,} skipped" if counts["skipped"] else ""
        line = f"Relatives:  {kind} pair(s){skipped}; the largest family has {{largest_family:,}}."
        yield line.format_map(counts)
    yield f"Genes:      {len(study.genes):,}; {summary.describe_left_out(study.genes_left_out)}."
    masks = plan_masks(study.rules.masks, options)
    yield f"Masks:      {', '.join(mask.name for mask in masks)}."
    yield from _describe_contigs(study)


def _describe_contigs(study: Study) -> Iterator[str]:
    if not study.genotypes.seekable:
        yield "Contigs:    not compared, since the genotypes have no index."
        return
    contigs = study.genotypes.contigs()
    lost = genes_off_contig(study.genes, study.genotypes)
    beyond = [gene for gene in study.genes if _lies_beyond(gene, contigs.get(gene.locus.chrom))]
    if len(lost) + len(beyond) == len(study.genes):
        raise no_overlap(study.genes, study.genotypes)
    with_genes = {gene.locus.chrom for gene in study.genes}
    yield f"Contigs:    {len(with_genes.intersection(contigs)):,} in both genes and genotypes."
    if lost:
        names = describe_contigs(dict.fromkeys(gene.chrom for gene in lost))
        yield f"            Not in the genotypes: {names}, with {len(lost):,} gene(s)."
    if unused := dict.fromkeys(chrom for chrom in contigs if chrom not in with_genes):
        yield f"            Without genes: {describe_contigs(unused)}."
    if beyond:
        yield f"            {len(beyond):,} gene(s) lie beyond all variants of their contig."


def _lies_beyond(gene: VariantSet, span: tuple[int, int] | None) -> bool:
    return span is not None and (gene.locus.end < span[0] or span[1] <= gene.locus.start)
