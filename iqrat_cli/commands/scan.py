"""A whole scan: open the study, fit the null, test the genes and write the table."""

import logging
import os
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from typing import Any

from iqrat_cli.commands.dry_run import describe_study
from iqrat_cli.engine.analysis import Analysis, GeneOutcome, plan_masks
from iqrat_cli.engine.checks import check_whole_scan, gather_input_facts
from iqrat_cli.engine.journal import Journal, discard_journal, is_finished
from iqrat_cli.engine.run import Analyses, Loader
from iqrat_cli.engine.shards import Shard, genes_of_shard
from iqrat_cli.engine.summary import cohort_record, log_summary
from iqrat_cli.engine.tally import Tally
from iqrat_cli.errors import InputError
from iqrat_cli.genes.record_ids import WrongGuessError
from iqrat_cli.genotypes import Request
from iqrat_cli.kept_warnings import KeptWarnings, stored_warnings
from iqrat_cli.null.by_chromosome import LocoNulls
from iqrat_cli.null.limits import warn_of_limits
from iqrat_cli.null.model import NullModel
from iqrat_cli.output import refuse_overwriting
from iqrat_cli.progress import with_progress
from iqrat_cli.results.columns import result_columns
from iqrat_cli.results.method_names import name_scan_test
from iqrat_cli.results.sidecar import ShardRecord, Sidecar, fingerprints, read_sidecar, sidecar_path
from iqrat_cli.results.variants import variant_columns
from iqrat_cli.results.writer import TableWriter
from iqrat_cli.stats.method import Method
from iqrat_cli.study.coverage import check_contigs, warn_if_pooled_wrongly
from iqrat_cli.study.opening import Study, StudyInputs, open_study
from iqrat_cli.study.variant_choice import GeneTask, plan_tasks
from iqrat_cli.workers import map_in_order

log = logging.getLogger(__name__)

Outputs = tuple[TableWriter, TableWriter | None]  # the results, and the variants


@dataclass(frozen=True)
class ScanOptions:
    inputs: StudyInputs
    method: Method
    max_variants: int
    output: str
    variants_output: str | None
    threads: int
    shard: Shard | None
    resume: bool
    as_given: Mapping[str, Any]  # the options that shape the result, for the sidecar


def check_scan(options: ScanOptions) -> str:
    """A dry run: check the inputs and the outputs, and say what a scan would use."""
    with _open_outputs(options), open_study(options.inputs, quick=True) as study:
        lines = list(describe_study(study, options.inputs))
        if options.shard:
            lines.append(f"Shard:      {len(_plan(study, options)):,} of the genes.")
    return "\n".join(lines)


def run_scan(options: ScanOptions) -> None:
    try:
        _run_scan(options)
    except WrongGuessError:
        is_repeatable = all(os.path.isfile(path) for _, path in options.inputs.files())
        if options.shard or options.resume or not is_repeatable:
            raise
        log.info("Some listed names are the IDs of other records. Starting again, to look them up.")
        _run_scan(replace(options, inputs=options.inputs.looking_up_ids()))


def _run_scan(options: ScanOptions) -> None:
    with _open_outputs(options) as outputs, ExitStack() as stack:
        if (options.shard or options.resume) and not outputs[0].is_file:
            cure = "Name a regular one with -o."
            raise InputError(options.output, "--shard and --resume need a file.", cure)
        warnings = stack.enter_context(KeptWarnings(path for _, path in options.inputs.files()))
        run, journal = _identify(options), None
        if options.resume:
            listed = not options.variants_output or os.path.exists(options.variants_output)
            if is_finished(options.output, run) and listed:
                discard_journal(options.output)
                warnings.repeat(read_sidecar(options.output).warnings or ())
                log.info("%s is finished already.", options.output)
                return
            listing = {"write_variants": bool(options.variants_output)}
            replayed = replace(run, options=run.options | listing)
            journal = stack.enter_context(Journal(options.output, replayed, warnings))
        study = stack.enter_context(open_study(options.inputs))
        tasks = _plan(study, options)
        null = study.null_model(options.threads)
        warnings.repeat(_warnings_of_fit(null))
        analyses = Analyses(null, lambda each: _prepare(study, each, options), options.threads)
        tally = _write_rows(study, analyses, tasks, outputs, journal, options)
        sidecar = _check_and_record(run, study, null, tally, options)
        table, variants = outputs
        table.finish(replace(sidecar, warnings=warnings.messages))
        if variants:
            variants.finish()
            variants.publish()
        table.publish()
        if table.is_file:
            discard_journal(options.output)
    log_summary(sidecar, tally)


@contextmanager
def _open_outputs(options: ScanOptions) -> Iterator[Outputs]:
    listing = options.variants_output
    written = [options.output, sidecar_path(options.output), *filter(None, [listing])]
    refuse_overwriting(written, [path for _, path in options.inputs.files()])
    with (
        TableWriter(options.output) as table,
        TableWriter(listing, with_sidecar=False) if listing else nullcontext() as variants,
    ):
        yield table, variants


def _identify(options: ScanOptions) -> Sidecar:
    """The start of the sidecar, which tells this run from any other."""
    inputs = fingerprints(
        options.inputs.files(), refuse_pipes=bool(options.shard or options.resume)
    )
    return Sidecar(
        command="scan",
        test=name_scan_test(options.as_given),
        options=dict(options.as_given),
        inputs=inputs,
        shard=ShardRecord(*options.shard) if options.shard else None,
    )


def _plan(study: Study, options: ScanOptions) -> list[GeneTask]:
    tasks = plan_tasks(study.genes, study.rules, options.max_variants)
    if options.shard:
        return tasks[genes_of_shard(study.genes, study.genotypes, options.shard)]
    return tasks


def _warnings_of_fit(null: NullModel | LocoNulls) -> list[str]:
    """A saved null's, without those on traits that this scan leaves out."""
    tested = tuple(
        f"trait {trait.name}{end}" for trait in null.cohort.traits for end in (":", " is")
    )
    return [
        message
        for message in stored_warnings(null.provenance)
        if message.startswith(tested) or not message.startswith("trait ")
    ]


def _prepare(study: Study, null: NullModel, options: ScanOptions) -> Analysis:
    warn_of_limits(null, options.method.calibrated)
    cutoff, n_samples = (
        options.method.maf_cutoff,
        min(len(each.rows) for each in null.cohort.traits),
    )
    if cutoff is not None and cutoff < (2 * n_samples) ** -0.5 and not options.method.calibrated:
        log.warning(
            "--maf-cutoff is below 1/sqrt(2n), so variants with few carriers get the Lehmann "
            "scores. Their p-values, and p, can then be far too small. Add --calibrate."
        )
    return Analysis(
        null.traits,
        null.panel(residuals=options.method.classical),
        options.method,
        plan_masks(study.rules.masks, options.inputs.masks.max_maf),
        result_columns(null.score_names, options.method),
        variant_columns(null.score_names) if options.variants_output else (),
    )


def _write_rows(
    study: Study,
    analyses: Analyses,
    tasks: Sequence[GeneTask],
    outputs: Outputs,
    journal: Journal | None,
    options: ScanOptions,
) -> Tally:
    (table, variants), tally = outputs, Tally()

    def write(outcome: GeneOutcome) -> None:
        tally.add(outcome.tally)
        table.write(outcome.lines)
        if variants:
            variants.write(outcome.variant_lines)

    table.write_header(analyses.current.columns)
    if variants:
        variants.write_header(analyses.current.variant_columns)
    for outcome in journal.replay() if journal else ():
        write(outcome)
    if kept := tally.totals["genes"]:
        log.info("Resuming after %d of %d genes.", kept, len(tasks))
    with closing(_test_genes(study, analyses, tasks[kept:], options.threads)) as outcomes:
        for outcome in with_progress(outcomes, len(tasks) - kept, "genes"):
            if journal:
                journal.add(outcome)
            write(outcome)
    return tally


def _test_genes(
    study: Study, analyses: Analyses, tasks: Sequence[GeneTask], threads: int
) -> Generator[GeneOutcome, None, None]:
    """Outcomes in the tasks' order, although a pipe delivers genes in its own."""

    def work(job: tuple[int, Analysis, Loader]) -> tuple[int, GeneOutcome]:
        index, analysis, load = job
        return index, analysis.run(tasks[index], load())

    requests = [Request(task.gene.locus, task.wanted) for task in tasks]
    gathered = study.genotypes.gather(requests, study.cohort.samples)
    jobs = ((i, *analyses.for_gene(requests[i].locus.chrom, load)) for i, load in gathered)
    early: dict[int, GeneOutcome] = {}
    due = 0
    with closing(map_in_order(work, jobs, threads)) as outcomes:
        for index, outcome in outcomes:
            early[index] = outcome
            while due in early:
                yield early.pop(due)
                due += 1
    if due != len(tasks):
        raise RuntimeError(f"{tasks[due].gene.name} was never read")


def _check_and_record(
    run: Sidecar,
    study: Study,
    null: NullModel | LocoNulls,
    tally: Tally,
    options: ScanOptions,
) -> Sidecar:
    """Run the checks on a whole scan, which a shard leaves to `merge`, and fill in the sidecar."""
    if study.genotypes.pipes:
        study.rules.naming.ids.check_all_guesses()
    if not study.genotypes.seekable:
        warn_if_pooled_wrongly(study.genes, study.genotypes)
        check_contigs(study.genes, study.genotypes)
    facts, cohort = gather_input_facts(study, options.inputs, tally), cohort_record(study.cohort)
    if options.shard:
        shard = ShardRecord(*options.shard, len(study.genes), tally.to_json(), asdict(facts))
        run = replace(run, shard=shard)
    else:
        check_whole_scan(tally, facts)
    fit = {key: each for key, each in (null.provenance or {}).items() if key != "warnings"}
    sidecar = replace(
        run,
        samples=cohort.samples,
        traits=cohort.traits,
        genes=study.genes_left_out,
        autosomes=study.genotypes.chromosomes.recorded_autosomes(),
        fit=fit if null.provenance else None,
    )
    return tally.into_sidecar(sidecar)
