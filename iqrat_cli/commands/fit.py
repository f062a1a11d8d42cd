"""Fits a null model and saves it, and brings a saved one back for a scan."""

import logging
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from iqrat_cli.chromosomes import chrom_order
from iqrat_cli.cohort import Cohort
from iqrat_cli.cohort.sheet import a_few
from iqrat_cli.engine.summary import cohort_record, log_cohort
from iqrat_cli.errors import InputError
from iqrat_cli.genes.name_finder import Naming
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genotypes import Genotypes, open_genotypes
from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.null import limits
from iqrat_cli.null.by_chromosome import LocoNulls, nulls_to_fit, predicted_as
from iqrat_cli.null.file import open_null, write_loco_nulls, write_null
from iqrat_cli.null.model import NullModel, check_fits, fit_cohort
from iqrat_cli.output import WholeFile, refuse_overwriting
from iqrat_cli.results.sidecar import as_json, fingerprints
from iqrat_cli.stats.ranks.scores import MAIN_SCORES, Score, extra_score
from iqrat_cli.study.cohort import (
    Files,
    FitInputs,
    GenotypeInputs,
    named_files,
    prepare_cohort,
)
from iqrat_cli.study.variant_rules import SiteFilter, SiteOptions
from iqrat_cli.text.names import chromosomes_in
from iqrat_cli.workers import map_in_order

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SavedNull:
    path: str
    traits: tuple[str, ...]  # those to test; none means all

    def files(self) -> Files:
        return named_files(null=self.path)


def fit_null_model(cohort: Cohort, inputs: FitInputs, threads: int) -> NullModel | LocoNulls:
    """With predictions nothing is fitted yet, since not every chromosome may be needed."""
    return loco_nulls(cohort, inputs) or fit_cohort(cohort, _scores(inputs), threads)


def loco_nulls(cohort: Cohort, inputs: FitInputs) -> LocoNulls | None:
    return nulls_to_fit(cohort, _scores(inputs)) if inputs.tables.pred else None


def _scores(inputs: FitInputs) -> list[Score]:
    return [*MAIN_SCORES, *map(extra_score, inputs.extra_scores)]


def run_fit(
    genotypes: GenotypeInputs,
    inputs: FitInputs,
    chroms: Sequence[str],
    output: str,
    threads: int,
    as_given: Mapping[str, Any],
) -> None:
    files = genotypes.files() + inputs.files()
    refuse_overwriting([output], [path for _, path in files])
    # Each scan judges the test's limits anew, since they depend on --calibrate.
    warnings = KeptWarnings((path for _, path in files), ignoring=limits.log)
    with WholeFile(output) as saved, warnings:
        opening = open_genotypes(genotypes.paths, genotypes.reading) if genotypes.paths else None
        with opening or nullcontext() as opened:
            if opened:
                opened.settle_chromosomes()
            naming = Naming(RecordIds(None), genotypes.reading.chromosomes)
            cohort = prepare_cohort(inputs, opened, SiteFilter(SiteOptions(), naming))
        chroms = [genotypes.reading.chromosomes(c) for word in chroms for c in chromosomes_in(word)]
        provenance = {
            "options": dict(as_given),
            "inputs": as_json(fingerprints(files)),
            "warnings": warnings.messages,  # the fits add to this list before it is written
        }
        null = replace(fit_null_model(cohort, inputs, threads), provenance=provenance)
        with saved.explaining():
            if isinstance(null, NullModel):
                write_null(_warned(null), saved.stream)
            else:
                with closing(_fit_chromosomes(null, chroms, threads)) as fitted:
                    write_loco_nulls(null, map(_warned, fitted), saved.stream)
        saved.publish()
    log_cohort(cohort_record(cohort))
    log.info("The null model holds individual-level data; keep it as you keep the phenotypes.")


def _warned(null: NullModel) -> NullModel:
    limits.warn_of_limits(null)
    return null


def _fit_chromosomes(
    nulls: LocoNulls, chroms: Sequence[str], threads: int
) -> Generator[NullModel, None, None]:
    """Threads that the traits leave idle take further chromosomes."""
    wanted = chroms or nulls.chromosomes
    nulls.check_chromosomes(wanted)
    at_once = max(threads // len(nulls.cohort.traits), 1)
    fit = partial(nulls.of_chromosome, threads=threads // at_once)
    return map_in_order(fit, sorted(set(map(predicted_as, wanted)), key=chrom_order), at_once)


@contextmanager
def open_saved(saved: SavedNull, genotypes: Genotypes) -> Iterator[NullModel | LocoNulls]:
    with open_null(saved.path, saved.traits) as null:
        cohort = _among_genotyped(null.cohort, saved, genotypes)
        if isinstance(null, NullModel):
            yield replace(_checked(null), cohort=cohort)
        else:
            yield replace(null, cohort=cohort, make=lambda *which: _checked(null.make(*which)))


def _checked(null: NullModel) -> NullModel:
    check_fits(null)
    return null


def _among_genotyped(cohort: Cohort, saved: SavedNull, genotypes: Genotypes) -> Cohort:
    genotyped = set(genotypes.samples)
    if not genotyped.issuperset(cohort.samples):
        absent = [sample for sample in cohort.samples if sample not in genotyped]
        raise InputError(
            saved.path,
            f"the genotypes lack {len(absent):,} of its {len(cohort.samples):,} samples, such as "
            f"{a_few(absent)}. They have {a_few(genotypes.samples)}.",
            f"Refit on the samples that they have: iqrat fit {genotypes.paths[0]} --pheno ...",
        )
    genotypes.check_samples(cohort.samples)
    counts = dict(cohort.sample_counts)
    fitted = counts.get("in_genotypes", len(cohort.samples))
    counts |= {"in_genotypes": len(genotyped), "not_in_null": max(len(genotyped) - fitted, 0)}
    return replace(cohort, sample_counts=counts)
