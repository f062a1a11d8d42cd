"""Works out what one gene does to a trait, and writes the folder of `iqrat explain`."""

import logging
import math
import os
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np

from iqrat_cli.engine.analysis import labels_of
from iqrat_cli.errors import IqratError
from iqrat_cli.genotypes import Request
from iqrat_cli.null.by_chromosome import LocoNulls
from iqrat_cli.null.limits import warn_of_limits
from iqrat_cli.output import WholeFile, make_folder, refuse_overwriting
from iqrat_cli.posthoc.burden import analyse_burden
from iqrat_cli.posthoc.drivers import burden_of, log_p_without_each
from iqrat_cli.posthoc.effects import quantile_effects
from iqrat_cli.posthoc.findings import Explanation
from iqrat_cli.progress import with_progress
from iqrat_cli.report.gene_page import FILE_NAMES, gene_files
from iqrat_cli.results.columns import RowSource, build_row, by_name, result_columns
from iqrat_cli.results.variants import VariantList, VariantValues, variant_columns
from iqrat_cli.stats.association.gene_test import GeneTest, analyse_masks
from iqrat_cli.stats.association.groups import GeneStatistics
from iqrat_cli.stats.pvalues.cauchy import cauchy_combine
from iqrat_cli.stats.ranks.scores import tested_names
from iqrat_cli.stats.sums.summarise import summarise
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.masks_of_genes import masks_of_gene, plan_masks
from iqrat_cli.study.opening import Study, open_study
from iqrat_cli.study.options import StudyOptions
from iqrat_cli.study.variant_choice import ChosenVariants, plan_tasks

log = logging.getLogger(__name__)

_RELATIVES = (
    "The bands, standard errors and Wald tests assume unrelated samples, so with these relatives "
    "they may overstate the precision. The gene's own p-values allow for kinship."
)


@dataclass(frozen=True)
class ExplainOptions:
    burden: str | None  # common, rare or all; None takes the group with the smaller p-value
    threshold: float | None
    replicates: int
    seed: int
    threads: int


def explain_gene(method: StudyOptions, inputs: Inputs, options: ExplainOptions) -> Explanation:
    with open_study(method, inputs) as study:
        _check_one_gene_and_trait(study)
        chosen = _read_gene(study, method.max_variants)
        null = study.null_model(options.threads)
        if isinstance(null, LocoNulls):
            null = null.of_chromosome(study.genes[0].locus.chrom, options.threads)
    warn_of_limits(null, method.calibrated)
    (gene,), (trait,) = study.genes, null.cohort.traits
    block, names = chosen.block, tested_names(null.score_names, method.omnibus)
    planned = plan_masks(study.rules.masks, method)
    masks = masks_of_gene(planned, chosen.verdicts, chosen.outside_maf)
    ((_, summary, _, _),) = summarise(
        block, null.panel(method, options.threads), method, chosen.outside_maf
    )
    statistics = GeneStatistics.of(summary, method)
    tests = analyse_masks(statistics, masks)[: len(masks)]
    best = _best_mask(tests, gene.name)
    test, columns = tests[best], result_columns(names, method)

    source = RowSource(labels_of(gene, planned[best].name, trait.name), summary.n, test, 0)
    result = by_name(columns, build_row(columns, source))
    listed = VariantList.of(source, VariantValues.of(statistics, gene.chrom))
    variants = [by_name(variant_columns(names, method), row) for row in listed.rows()]
    places = sorted(int(each) for group in test.groups for each in summary.places[group.members])
    without = log_p_without_each(statistics, masks[best], places, options.threads)
    for row, log_p in zip(variants, with_progress(without, len(places), "variants"), strict=True):
        row["p_without"] = log_p

    which = _choose_burden(test, options.burden)
    groups = [group for group in test.groups if which in (group.name, "all")]
    burden, carriers = burden_of(block, summary, groups)
    burden, carriers = burden[trait.rows], carriers[trait.rows]
    covariates = null.cohort.covariates[np.ix_(trait.rows, np.array(trait.columns, dtype=int))]
    findings = analyse_burden(
        *(trait.values, covariates, burden, carriers),
        *(options.threshold, options.replicates, options.seed, options.threads),
    )
    if len(masks) > 1:
        note = (
            f"Of {len(masks)} masks, {planned[best].name} has the smallest p-value, and is shown."
        )
        findings = replace(findings, notes=(note, *findings.notes))
    if (counts := null.cohort.kinship_counts) and (counts["pairs"] or counts.get("dense")):
        log.warning(_RELATIVES)
        findings = replace(findings, notes=(_RELATIVES, *findings.notes))
    return Explanation(
        result=result,
        variants=variants,
        score_names=names,
        covariates=tuple(null.cohort.covariate_names[index] for index in trait.columns),
        burden=which,
        burden_was_chosen=options.burden is not None,
        n_carriers=int(carriers.sum()),
        trait_sd=float(trait.values.std(ddof=1)),
        replicates=options.replicates,
        findings=findings,
        effects=quantile_effects(trait.values, covariates, burden),
    )


def _check_one_gene_and_trait(study: Study) -> None:
    if len(study.cohort.traits) > 1:
        names = ", ".join(trait.name for trait in study.cohort.traits[:10])
        raise IqratError(
            f"explain takes one trait, and there are {names}.", "Name one with --trait."
        )
    if len(study.genes) > 1:
        places = ", ".join(f"{gene.chrom}:{gene.locus.start}" for gene in study.genes[:5])
        raise IqratError(
            f"explain takes one gene, and this name gives {len(study.genes)}: at {places}.",
            "Choose one with --chrom. For a window, give it as the one line of a BED.",
        )


def _read_gene(study: Study, max_variants: int) -> ChosenVariants:
    (task,) = plan_tasks(study.genes, study.rules, max_variants)
    request = Request(task.gene.locus, task.wanted)
    (block,) = [load() for _, load in study.genotypes.gather([request], study.cohort.samples)]
    chosen = task.settle(block)
    if study.genotypes.pipes:
        study.rules.naming.ids.check_all_guesses()
    if chosen.counts.too_large:
        raise IqratError(
            f"{task.gene.name} has {chosen.counts.n_accepted:,} variants, too many to test.",
            "Raise --max-variants, or choose fewer variants.",
        )
    if lacking := chosen.counts.lacking:
        log.warning("%d listed variant(s) were not found, such as %s.", len(lacking), lacking[0])
    if unweighted := chosen.counts.variants["no_weight"]:
        log.warning("%d variant(s) have no weight, and are left out.", unweighted)
    return chosen


def _best_mask(tests: list[GeneTest], gene: str) -> int:
    log_p = [float(test.log_p["p"][0]) if test.groups else math.inf for test in tests]
    if min(log_p) == math.inf:
        raise IqratError(
            f"{gene} has no variant to test.", "Check the genome build, the masks and the filters."
        )
    return log_p.index(min(log_p))


def _choose_burden(test: GeneTest, asked: str | None) -> str:
    log_p = {
        group.name: cauchy_combine([test.log_p[f"p_{kind}_{group.name}"] for kind in "sb"])[0]
        for group in test.groups
    }
    if asked not in (None, "all", *log_p):
        raise IqratError(f"--burden: this gene has no {asked} variant.", "Leave the option out.")
    return asked or min(log_p, key=log_p.__getitem__)


def write_gene_pages(study: StudyOptions, options: ExplainOptions, folder: str) -> None:
    inputs = Inputs(study)
    paths = {name: os.path.join(folder, name) for name in FILE_NAMES}
    refuse_overwriting(paths.values(), inputs.paths)
    make_folder(folder)
    with ExitStack() as stack:
        outputs = {name: stack.enter_context(WholeFile(path)) for name, path in paths.items()}
        files = gene_files(explain_gene(study, inputs, options))
        for name, content in files.items():
            outputs[name].write(content)
            outputs[name].finish()
        for name, path in paths.items():
            if name in files:
                outputs[name].publish()
            else:  # an earlier run's would pass for this one's
                with suppress(FileNotFoundError):
                    os.unlink(path)
    log.info("Open %s.", paths["index.html"])
