"""A meta-analysis of score files: test each gene on their sum, and write the table."""

import logging
from collections import Counter
from collections.abc import Sequence, Set
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import combinations

from iqrat_cli.commands.meta import repeat_warnings
from iqrat_cli.engine.checks import check_whole_scan
from iqrat_cli.engine.tally import Tally
from iqrat_cli.kept_warnings import KeptWarnings
from iqrat_cli.meta.pooling import Units
from iqrat_cli.meta.scores.analysis import PooledAnalysis
from iqrat_cli.meta.scores.matching import Matches
from iqrat_cli.meta.scores.options import ScoreOptions
from iqrat_cli.meta.scores.settings import settle
from iqrat_cli.meta.scores.studies import check_studies, choose_genes, choose_traits
from iqrat_cli.meta.studies import RANK_NORMAL_TRAITS
from iqrat_cli.output import refuse_overwriting
from iqrat_cli.progress import with_progress
from iqrat_cli.results.columns import format_p
from iqrat_cli.results.score_file import ScoreFile
from iqrat_cli.results.sidecar import (
    Sidecar,
    TraitRecord,
    fingerprints,
    name_scan_test,
    sidecar_path,
)
from iqrat_cli.results.variants import variant_columns
from iqrat_cli.results.writer import TableWriter
from iqrat_cli.workers import map_in_order

log = logging.getLogger(__name__)


def run_score_meta(
    paths: Sequence[str],
    options: ScoreOptions,
    given: Set[str],
    output: str,
    variants_output: str | None,
    threads: int,
) -> None:
    """`given` names the options that the user set."""
    files = [*(("study", path) for path in paths), *options.named_files()]
    inputs = [path for _, path in files]
    refuse_overwriting(filter(None, [output, sidecar_path(output), variants_output]), inputs)
    with ExitStack() as stack:
        table, variants = stack.enter_context(TableWriter(output)), None
        if variants_output:
            variants = stack.enter_context(TableWriter(variants_output, with_sidecar=False))
        warnings = stack.enter_context(KeptWarnings(inputs))
        studies = [stack.enter_context(ScoreFile(path)) for path in paths]
        check_studies(studies)
        settings = settle(options, given, studies)
        traits, genes = choose_traits(studies, options.trait), choose_genes(studies, options)
        repeat_warnings((study.path, study.sidecar) for study in studies)
        _warn_of_shared_samples(studies, traits)
        analysis = PooledAnalysis(studies, genes, traits, settings, bool(variants))
        if variants:
            variants.write_header(variant_columns(settings.score_names, settings.options))
        tally, matches = _write_rows(analysis, paths, table, variants, threads)
        matches.warn(paths)
        check_whole_scan(tally, analysis.chooser.facts())
        units, recorded = analysis.effects.units, settings.options.record(given)
        if ranked := [trait for trait, own in units.items() if own.is_rank_normal]:
            recorded[RANK_NORMAL_TRAITS] = ranked
        sidecar = tally.into_sidecar(
            Sidecar(
                command="meta",
                test=f"meta-analysis of score files: {name_scan_test(recorded)}",
                options=recorded,
                inputs=fingerprints(files),
                traits={trait: _trait_record(studies, trait, units.get(trait)) for trait in traits},
                genes=genes.left_out,
                autosomes=genes.chromosomes.recorded_autosomes(),
            )
        )
        counts = sidecar.variants | matches.record()
        table.finish(replace(sidecar, variants=counts, warnings=warnings.messages))
        if variants:
            variants.finish()
            variants.publish()
        table.publish()
    _log_summary(paths, sidecar, tally, matches)


def _write_rows(
    analysis: PooledAnalysis,
    paths: Sequence[str],
    table: TableWriter,
    variants: TableWriter | None,
    threads: int,
) -> tuple[Tally, Matches]:
    tally, matches, too_large = Tally(), Matches.none(len(paths)), Counter[int]()
    genes = analysis.chooser.genes
    table.write_header(analysis.columns)
    with closing(map_in_order(analysis.run, genes, threads)) as results:
        for gene in with_progress(results, len(genes), "genes"):
            table.write(gene.lines)
            if variants:
                variants.write(gene.variant_lines)
            tally.add(gene.tally)
            matches.add(gene.matches)
            too_large.update(gene.too_large_in)
    for number, count in sorted(too_large.items()):
        log.warning(
            "%s is left out of %d gene(s) that were above its own --max-variants.",
            *(paths[number], count),
        )
    return tally, matches


def _warn_of_shared_samples(studies: Sequence[ScoreFile], traits: Sequence[str]) -> None:
    def sources(study: ScoreFile) -> set[str]:
        roles = ("genotypes", "pheno", "null", "keep", "remove")
        return {each.digest for each in study.sidecar.inputs if each.role in roles}

    for one, other in combinations(studies, 2):
        shared = one.sidecar.traits.keys() & other.sidecar.traits.keys() & set(traits)
        if shared and sources(one) == sources(other) and "" not in sources(one):
            log.warning(
                "%s and %s come from the same genotypes and phenotypes. If they share samples, "
                "these p-values are too small: combine their tables with --method cauchy.",
                *(one.path, other.path),
            )


def _trait_record(studies: Sequence[ScoreFile], trait: str, units: Units | None) -> TraitRecord:
    sizes = [study.sidecar.traits[trait].n for study in studies if trait in study.sidecar.traits]
    return TraitRecord(sum(sizes), studies=len(sizes), spread=units.spread if units else None)


def _log_summary(paths: Sequence[str], sidecar: Sidecar, tally: Tally, matches: Matches) -> None:
    log.info("Test:    %s.", sidecar.test)
    for number, path in enumerate(paths):
        log.info("Study %d: %s: %s.", number + 1, path, matches.describe(number))
    log.info("Genes:   %s of %s tested.", *(f"{sidecar.genes[k]:,}" for k in ("tested", "total")))
    if tally.top:
        log_p, gene, trait = tally.top[0]
        log.info("Top:     %s for %s, with p = %s.", gene, trait, format_p(log_p))
