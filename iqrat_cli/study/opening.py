"""Opens a study's inputs, for every command that reads them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from iqrat_cli.cohort import Cohort
from iqrat_cli.cohort.loading import read_table_of
from iqrat_cli.errors import InputError, IqratError
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.masks import gather_masks
from iqrat_cli.genotypes import Genotypes, open_genotypes
from iqrat_cli.null.by_chromosome import LocoNulls
from iqrat_cli.null.model import NullModel
from iqrat_cli.study.cis import trait_regions
from iqrat_cli.study.cohort import fit_null_model, loco_nulls, open_saved, prepare_cohort
from iqrat_cli.study.coverage import check_contigs, warn_if_pooled_wrongly
from iqrat_cli.study.first_pass import naming_of
from iqrat_cli.study.gene_sets import load_sets
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.options import StudyOptions
from iqrat_cli.study.variant_rules import Rules

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Study:
    options: StudyOptions
    genes: list[VariantSet]
    genes_left_out: dict[str, int]
    rules: Rules
    genotypes: Genotypes
    cohort: Cohort
    ready_null: NullModel | LocoNulls | None  # a saved one, or those that are fitted on demand

    def null_model(self, threads: int) -> NullModel | LocoNulls:
        return self.ready_null or fit_null_model(self.cohort, self.options, threads)

    def check_what_was_read(self) -> None:
        """Pipes and files with no index show their contigs and IDs only as they are read."""
        if self.genotypes.pipes:
            self.rules.naming.ids.check_all_guesses()
        if not self.genotypes.seekable:
            warn_if_pooled_wrongly(self.genes, self.genotypes)
            check_contigs(self.genes, self.genotypes)


@contextmanager
def open_study(options: StudyOptions, inputs: Inputs) -> Iterator[Study]:
    masks = gather_masks(options.mask_def, [mask for several in options.mask for mask in several])
    with ExitStack() as stack:
        genotypes = stack.enter_context(open_genotypes(options.genotypes, inputs.reading))
        naming = naming_of(genotypes)
        tables, regions = None, []
        if options.cis is not None:
            bed = read_table_of(inputs.tables, inputs.tables.pheno, genotypes.samples)
            tables = replace(inputs.tables, pheno_sheet=bed)
            regions = trait_regions(bed, options.trait)
            del bed
        genes, left_out = load_sets(options, masks, genotypes, naming, regions)
        rules = Rules(options, masks, naming)
        warn_if_pooled_wrongly(genes, genotypes)
        if genotypes.seekable:
            check_contigs(genes, genotypes)
        null: NullModel | LocoNulls | None
        if options.null:
            null = stack.enter_context(open_saved(options.null, options.trait, genotypes))
            cohort = null.cohort
        elif tables:
            tables = replace(tables, only={gene.name for gene in genes})
            cohort, null = prepare_cohort(options, inputs, genotypes, rules.sites, tables), None
            del tables  # the BED's text
            usable = {trait.name for trait in cohort.traits}
            left_out["trait_skipped"] = len(genes) - len(usable)
            genes = [gene for gene in genes if gene.name in usable]
        else:
            cohort = prepare_cohort(options, inputs, genotypes, rules.sites)
            null = loco_nulls(cohort, options)
        if isinstance(null, LocoNulls):
            _check_predicted(null, genes, genotypes)
        yield Study(options, genes, left_out, rules, genotypes, cohort, null)


def _check_predicted(nulls: LocoNulls, genes: Sequence[VariantSet], genotypes: Genotypes) -> None:
    """Refuse now, not hours into the scan, a chromosome that has variants and no predictions."""
    if clash := sorted(set(nulls.chromosomes) & set(genotypes.chromosomes.numbered)):
        raise IqratError(
            f"the null model has chromosome {clash[0]} as an autosome, and this scan does not.",
            "Give it the --autosomes of the fit.",
        )
    chroms = dict.fromkeys(gene.locus.chrom for gene in genes)
    nulls.check_chromosomes(filter(genotypes.contigs().__contains__, chroms))
    if not genotypes.seekable:
        try:
            nulls.check_chromosomes(chroms)
        except InputError as error:
            log.warning("the scan will stop if it meets a variant that it cannot test:\n%s", error)
