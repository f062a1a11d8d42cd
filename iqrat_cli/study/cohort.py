"""The inputs that decide a null model, and the cohort that they give."""

import logging
from dataclasses import dataclass, replace

from iqrat_cli.cohort import Cohort, TableOptions, load_cohort
from iqrat_cli.cohort.transform import with_rank_normal_traits
from iqrat_cli.genotypes import Genotypes, ReadOptions, companion_files
from iqrat_cli.study.conditioning import condition_on
from iqrat_cli.study.samples import SampleFilter, SampleOptions
from iqrat_cli.study.variant_rules import SiteFilter

log = logging.getLogger(__name__)

# Files that a run reads, each after its role.
Files = list[tuple[str, str]]


def named_files(**by_role: str | None) -> Files:
    return [(role, path) for role, path in by_role.items() if path]


@dataclass(frozen=True)
class GenotypeInputs:
    paths: tuple[str, ...]
    reading: ReadOptions

    def files(self) -> Files:
        companions = [each for path in self.paths for each in companion_files(path)]
        return [
            *(("genotypes", path) for path in self.paths),
            *(("companion", path) for path in companions if path not in self.paths),
            *named_files(sample=self.reading.sample_file),
        ]


@dataclass(frozen=True)
class FitInputs:
    tables: TableOptions
    samples: SampleOptions
    rank_normal: bool
    condition: str | None
    extra_scores: tuple[str, ...]

    def files(self) -> Files:
        own = named_files(
            pheno=self.tables.pheno,
            covar=self.tables.covar,
            condition=self.condition,
            keep=self.samples.keep,
            remove=self.samples.remove,
        )
        return own + (self.tables.pred.files(self.tables.traits) if self.tables.pred else [])


def prepare_cohort(
    inputs: FitInputs, genotypes: Genotypes | None, sites: SiteFilter, quick: bool = False
) -> Cohort:
    """`quick` skips the filter that must decode every genotype."""
    chosen = SampleFilter(inputs.samples, genotypes, sites)
    if quick:
        chosen = replace(chosen, options=replace(inputs.samples, min_call_rate=0.0))
    cohort = load_cohort(inputs.tables, genotypes.samples if genotypes else None, chosen.reasons)
    if genotypes:
        genotypes.check_samples(cohort.samples)
        if inputs.condition:
            cohort = condition_on(inputs.condition, genotypes, sites.naming, cohort)
    log.debug("Covariate columns: %s.", ", ".join(cohort.covariate_names) or "none")
    return with_rank_normal_traits(cohort) if inputs.rank_normal else cohort
