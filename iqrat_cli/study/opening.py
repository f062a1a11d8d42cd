"""Opens a study's inputs, for every command that reads them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from iqrat_cli.cohort import Cohort
from iqrat_cli.commands.fit import SavedNull, fit_null_model, loco_nulls, open_saved
from iqrat_cli.engine.run import check_predicted
from iqrat_cli.genes import VariantSet
from iqrat_cli.genes.masks import gather_masks
from iqrat_cli.genotypes import Genotypes, open_genotypes
from iqrat_cli.null.by_chromosome import LocoNulls
from iqrat_cli.null.model import NullModel
from iqrat_cli.study.cohort import (
    Files,
    FitInputs,
    GenotypeInputs,
    named_files,
    prepare_cohort,
)
from iqrat_cli.study.coverage import check_contigs, warn_if_pooled_wrongly
from iqrat_cli.study.first_pass import naming_of
from iqrat_cli.study.gene_sets import SetOptions, load_sets
from iqrat_cli.study.variant_rules import MaskOptions, Rules, SiteOptions


@dataclass(frozen=True)
class StudyInputs:
    genotypes: GenotypeInputs
    null: FitInputs | SavedNull
    sites: SiteOptions
    sets: SetOptions
    masks: MaskOptions

    def files(self) -> Files:
        own = named_files(
            extract=self.sites.extract,
            exclude=self.sites.exclude,
            genes=self.sets.genes,
            set_list=self.sets.set_list,
            group_file=self.sets.group_file,
            anno_file=self.sets.anno_file,
            mask_def=self.masks.mask_def,
            weights=self.masks.weights,
        )
        return self.genotypes.files() + self.null.files() + own

    def looking_up_ids(self) -> "StudyInputs":
        self.genotypes.reading.chromosomes.unsettle()
        return replace(self, sets=replace(self.sets, look_up_ids=True))


@dataclass(frozen=True)
class Study:
    genes: list[VariantSet]
    genes_left_out: dict[str, int]
    rules: Rules
    genotypes: Genotypes
    cohort: Cohort
    null_model: Callable[[int], NullModel | LocoNulls]  # fits on this many threads, unless saved
    loco_nulls: LocoNulls | None  # with predictions, what `null_model` gives; it costs no fit


@contextmanager
def open_study(inputs: StudyInputs, quick: bool = False) -> Iterator[Study]:
    """`quick` skips the filter that must decode every genotype."""
    masks = gather_masks(inputs.masks.mask_def, inputs.masks.masks)
    with ExitStack() as stack:
        genotypes = stack.enter_context(
            open_genotypes(inputs.genotypes.paths, inputs.genotypes.reading)
        )
        naming = naming_of(genotypes)
        genes, left_out = load_sets(inputs.sets, masks, genotypes, naming)
        weight_field = inputs.genotypes.reading.weight_field
        rules = Rules(inputs.sites, masks, inputs.masks, weight_field, naming)
        warn_if_pooled_wrongly(genes, genotypes)
        if genotypes.seekable:
            check_contigs(genes, genotypes)
        null_model: Callable[[int], NullModel | LocoNulls]
        if isinstance(inputs.null, SavedNull):
            saved = stack.enter_context(open_saved(inputs.null, genotypes))
            cohort, null_model = saved.cohort, lambda _: saved
            nulls = saved if isinstance(saved, LocoNulls) else None
        else:
            cohort = prepare_cohort(inputs.null, genotypes, rules.sites, quick)
            null_model = partial(fit_null_model, cohort, inputs.null)
            nulls = loco_nulls(cohort, inputs.null)
        if nulls:
            check_predicted(nulls, genes, genotypes)
        yield Study(genes, left_out, rules, genotypes, cohort, null_model, nulls)
