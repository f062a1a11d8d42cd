"""Writes the pages of `iqrat explain`: one gene's from its inputs, or a finished scan's."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from iqrat_cli.commands.explain_gene import ExplainOptions, Wanted, explain_genes
from iqrat_cli.commands.explain_hits import Hit, choose_hits
from iqrat_cli.commands.explain_inputs import recorded_study, scan_sidecar
from iqrat_cli.engine.run import retrying_with_ids
from iqrat_cli.errors import IqratError
from iqrat_cli.option_kinds import OptionError, parse_values
from iqrat_cli.output import WholeFile, make_folder, refuse_overwriting
from iqrat_cli.posthoc.findings import Explanation
from iqrat_cli.report.gene_page import FILE_NAMES, gene_files
from iqrat_cli.report.page_names import PAGE, page_folder, pages_of
from iqrat_cli.results.columns import format_p
from iqrat_cli.results.reader import read_results
from iqrat_cli.study.inputs import Inputs
from iqrat_cli.study.opening import Study, open_study
from iqrat_cli.study.options import StudyOptions

log = logging.getLogger(__name__)

_SAME_LOG_P = 1e-4  # the table has six digits


def write_gene_page(method: StudyOptions, options: ExplainOptions, folder: str) -> None:
    def write(method: StudyOptions) -> None:
        inputs = Inputs(method)
        with _page_in(folder, inputs.paths) as publish, open_study(method, inputs) as study:
            (explanation,) = explain_genes(study, [_one_gene_and_trait(study)], options)
            publish(explanation)

    retrying_with_ids(write, method)
    log.info("Open %s.", os.path.join(folder, PAGE))


def write_pages_of_scan(
    table: str, given: Mapping[str, Any], options: ExplainOptions, folder: str | None
) -> None:
    """`given` are the study's options as typed: genes and traits, and where files now are."""
    values = parse_values(StudyOptions, given)
    genes, traits = values.pop("gene", ()), values.pop("trait", ())
    results = read_results(table)
    method = recorded_study(table, scan_sidecar(table, results), values)
    if not (hits := choose_hits(results, genes, traits)):
        log.warning("no gene is significant, so there is no page. Name genes with --gene.")
        return
    if options.threshold is not None and len({hit.trait for hit in hits}) > 1:
        raise OptionError("--threshold is in one trait's units. Name that trait with --trait.")
    folder = folder or str(pages_of(table))
    make_folder(folder)
    is_one_trait = len(set(results.text("trait"))) == 1
    by_name = {(hit.gene, hit.trait): hit for hit in hits}
    log.info("Writing %d page(s) into %s.", len(hits), folder)

    def write(method: StudyOptions) -> None:
        inputs = Inputs(method)
        with open_study(method, inputs) as study:
            for explanation in explain_genes(study, _genes_of(hits, study), options):
                hit = by_name[explanation.result["gene"], explanation.result["trait"]]
                own = os.path.join(
                    folder, page_folder(hit.gene, None if is_one_trait else hit.trait)
                )
                with _page_in(own, [table, *inputs.paths]) as publish:
                    publish(_compared_with_table(explanation, hit))
                log.info("Open %s.", os.path.join(own, PAGE))

    retrying_with_ids(write, method)


def _one_gene_and_trait(study: Study) -> Wanted:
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
    return study.genes[0], {study.cohort.traits[0].name: 1 + sum(study.genes_left_out.values())}


def _genes_of(hits: Sequence[Hit], study: Study) -> list[Wanted]:
    traits: dict[tuple[str, str, int], dict[str, int]] = {}
    for hit in hits:
        traits.setdefault((hit.gene, hit.chrom, hit.start), {})[hit.trait] = hit.n_genes
    genes = {(gene.name, gene.chrom, gene.locus.start): gene for gene in study.genes}
    lost = [key[0] for key in traits if key not in genes]
    lost += {hit.trait for hit in hits} - {trait.name for trait in study.cohort.traits}
    if lost:
        raise IqratError(
            f"the scan's inputs no longer give {lost[0]} as the table has it.",
            "Scan again with this version of iqrat.",
        )
    return [(gene, traits[key]) for key, gene in genes.items() if key in traits]


def _compared_with_table(explanation: Explanation, hit: Hit) -> Explanation:
    if math.isclose(explanation.log_p, hit.log_p, rel_tol=1e-9, abs_tol=_SAME_LOG_P):
        return explanation
    note = (
        f"The table has p = {format_p(hit.log_p)} for {hit.gene} and {hit.trait}, and this run "
        f"gives {format_p(explanation.log_p)}. Scan again with this version of iqrat."
    )
    log.warning("%s", note)
    return replace(explanation, cautions=(note, *explanation.cautions))


@contextmanager
def _page_in(folder: str, inputs: Sequence[str]) -> Iterator[Callable[[Explanation], None]]:
    """Claims the page's files, and gives the function that fills and publishes them."""
    paths = {name: os.path.join(folder, name) for name in FILE_NAMES}
    refuse_overwriting(paths.values(), inputs)
    make_folder(folder)

    def publish(explanation: Explanation) -> None:
        files = gene_files(explanation)
        for name, content in files.items():
            outputs[name].write(content)
            outputs[name].finish()
        for name, path in paths.items():
            if name in files:
                outputs[name].publish()
            else:  # an earlier run's would pass for this one's
                with suppress(FileNotFoundError):
                    os.unlink(path)

    with ExitStack() as stack:
        outputs = {name: stack.enter_context(WholeFile(path)) for name, path in paths.items()}
        yield publish
