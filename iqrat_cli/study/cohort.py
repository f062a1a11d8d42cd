"""A study's samples and null model: from the tables, or from a saved null."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from iqrat_cli.cohort import Cohort, TableOptions, load_cohort
from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.cohort.transform import with_rank_normal_traits
from iqrat_cli.errors import InputError
from iqrat_cli.genotypes import Genotypes
from iqrat_cli.null.by_chromosome import LocoNulls, nulls_to_fit
from iqrat_cli.null.file import open_null
from iqrat_cli.null.kinship.loading import with_kinship
from iqrat_cli.null.kinship.people import SampleFinder
from iqrat_cli.null.model import NullModel, check_fits, fit_cohort
from iqrat_cli.option_kinds import OptionError
from iqrat_cli.stats.ranks.scores import MAIN_SCORES, Score, extra_score
from iqrat_cli.study.conditioning import condition_on
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.options import NullOptions, StudyOptions
from iqrat_cli.study.samples import SampleFilter
from iqrat_cli.study.variant_rules import SiteFilter

log = logging.getLogger(__name__)


def prepare_cohort(
    options: NullOptions,
    inputs: Inputs,
    genotypes: Genotypes | None,
    sites: SiteFilter,
    tables: TableOptions | None = None,
) -> Cohort:
    chosen = SampleFilter(options, genotypes, sites)
    known: Sequence[str] = genotypes.samples if genotypes else ()

    def reasons(in_tables: Sequence[str]) -> list[str | None]:
        nonlocal known
        known = known or in_tables  # a kinship file may name only people who are left out
        return chosen.reasons(in_tables)

    cohort = load_cohort(tables or inputs.tables, genotypes.samples if genotypes else None, reasons)
    if genotypes:
        genotypes.check_samples(cohort.samples)
        if options.condition:
            cohort = condition_on(options.condition, genotypes, sites.naming, cohort)
    if options.kinship:
        finder = SampleFinder(cohort, known, "the genotypes" if genotypes else "the tables")
        cohort = with_kinship(cohort, options.kinship, finder)
    log.debug("Covariate columns: %s.", ", ".join(cohort.covariate_names) or "none")
    return with_rank_normal_traits(cohort) if options.transform == "rank-normal" else cohort


def fit_null_model(cohort: Cohort, options: NullOptions, threads: int) -> NullModel | LocoNulls:
    """With predictions nothing is fitted yet, since not every chromosome may be needed."""
    if isinstance(options, StudyOptions) and options.cis is not None:
        raise OptionError(
            "Only iqrat scan and iqrat workflow take --cis.",
            "Give the genotypes, --trait, and that trait's window as the one line of --genes.",
        )
    return loco_nulls(cohort, options) or fit_cohort(cohort, scores_of(options), threads)


def loco_nulls(cohort: Cohort, options: NullOptions) -> LocoNulls | None:
    return nulls_to_fit(cohort, scores_of(options)) if options.pred else None


def scores_of(options: NullOptions) -> list[Score]:
    return [*MAIN_SCORES, *map(extra_score, options.extra_scores)]


@contextmanager
def open_saved(
    path: str, traits: tuple[str, ...], genotypes: Genotypes
) -> Iterator[NullModel | LocoNulls]:
    with open_null(path, traits) as null:
        cohort = _among_genotyped(null.cohort, path, genotypes)
        if isinstance(null, NullModel):
            yield replace(_checked(null), cohort=cohort)
        else:
            yield replace(null, cohort=cohort, make=lambda *which: _checked(null.make(*which)))


def _checked(null: NullModel) -> NullModel:
    check_fits(null)
    return null


def _among_genotyped(cohort: Cohort, path: str, genotypes: Genotypes) -> Cohort:
    genotyped = set(genotypes.samples)
    if not genotyped.issuperset(cohort.samples):
        absent = [sample for sample in cohort.samples if sample not in genotyped]
        raise InputError(
            path,
            f"the genotypes lack {len(absent):,} of its {len(cohort.samples):,} samples, such as "
            f"{a_few(absent)}. They have {a_few(genotypes.samples)}.",
            f"Refit on the samples that they have: iqrat fit {genotypes.paths[0]} --pheno ...",
        )
    genotypes.check_samples(cohort.samples)
    counts = dict(cohort.sample_counts)
    fitted = counts.get("in_genotypes", len(cohort.samples))
    counts |= {"in_genotypes": len(genotyped), "not_in_null": max(len(genotyped) - fitted, 0)}
    return replace(cohort, sample_counts=counts)
