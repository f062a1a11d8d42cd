"""`iqrat fit`: fit a null model and save it."""

import logging
from collections.abc import Generator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial

from iqrat_cli.chromosomes import chrom_order
from iqrat_cli.engine.summary import cohort_record, log_cohort
from iqrat_cli.genes.name_finder import Naming
from iqrat_cli.genes.record_ids import RecordIds
from iqrat_cli.genotypes import open_genotypes
from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.null import limits
from iqrat_cli.null.by_chromosome import LocoNulls, predicted_as
from iqrat_cli.null.file import write_loco_nulls, write_null
from iqrat_cli.null.model import NullModel
from iqrat_cli.output import WholeFile, refuse_overwriting
from iqrat_cli.results.sidecar import as_json, fingerprints
from iqrat_cli.study.cohort import fit_null_model, prepare_cohort
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.options import FitOptions, SelectionOptions
from iqrat_cli.study.variant_rules import SiteFilter
from iqrat_cli.text.names import chromosomes_in
from iqrat_cli.workers import map_in_order

log = logging.getLogger(__name__)


def run_fit(options: FitOptions, output: str, threads: int) -> None:
    inputs = Inputs(options)
    refuse_overwriting([output], inputs.paths)
    # Each scan judges the test's limits anew, since they depend on --calibrate.
    warnings = KeptWarnings(inputs.paths, ignoring=limits.log)
    with WholeFile(output) as saved, warnings:
        opening = open_genotypes(options.genotypes, inputs.reading) if options.genotypes else None
        with opening or nullcontext() as opened:
            if opened:
                opened.settle_chromosomes()
            naming = Naming(RecordIds(None), inputs.chromosomes)
            cohort = prepare_cohort(options, inputs, opened, SiteFilter(SelectionOptions(), naming))
        chroms = [inputs.chromosomes(c) for word in options.chrom for c in chromosomes_in(word)]
        provenance = {
            "options": options.record(),
            "inputs": as_json(fingerprints(inputs.files)),
            "warnings": warnings.messages,  # the fits add to this list before it is written
        }
        null = replace(fit_null_model(cohort, options, threads), provenance=provenance)
        with saved.explaining():
            if isinstance(null, NullModel):
                write_null(_warned(null), saved.stream)
            else:
                with closing(_fit_chromosomes(null, chroms, threads)) as fitted:
                    write_loco_nulls(null, map(_warned, fitted), saved.stream)
        saved.publish()
    log_cohort(cohort_record(cohort, null))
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
