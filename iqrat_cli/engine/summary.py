"""The few lines on standard error that close a run."""

import logging
from collections.abc import Mapping

from iqrat_cli.cohort import Cohort
from iqrat_cli.engine.tally import Tally
from iqrat_cli.null.by_chromosome import LocoNulls
from iqrat_cli.null.model import NullModel, describe_likeness
from iqrat_cli.results.columns import MISSING, format_p
from iqrat_cli.results.sidecar import Sidecar, TraitRecord
from iqrat_cli.stats.inflation import describe_factors
from iqrat_cli.stats.robust import robust_spread
from iqrat_cli.study.cis import CisNulls

log = logging.getLogger(__name__)

_TOTALS = ("in_genotypes", "in_phenotypes", "in_covariates", "used", "total", "tested")
_TRAITS_SHOWN = 6


def cohort_record(
    cohort: Cohort, null: NullModel | LocoNulls | CisNulls | None = None, spreads: bool = False
) -> Sidecar:
    """A sidecar that holds only the samples, the traits and their relatives."""
    names, likeness = cohort.covariate_names, null.likeness if isinstance(null, NullModel) else {}
    traits = {
        trait.name: TraitRecord(
            len(trait.rows),
            [names[index] for index in trait.columns],
            likeness=likeness.get(trait.name),
            spread=float(f"{robust_spread(trait.values):.6g}") if spreads else None,
        )
        for trait in cohort.traits
    }
    kinship = dict(cohort.kinship_counts) if cohort.kinship_counts else None
    return Sidecar(samples=dict(cohort.sample_counts), traits=traits, kinship=kinship)


def describe_samples(sidecar: Sidecar) -> str:
    return f"{sidecar.samples['used']:,} used; {describe_left_out(sidecar.samples)}."


def describe_left_out(counts: Mapping[str, int]) -> str:
    return _left_out({name: (n, n) for name, n in counts.items() if name not in _TOTALS})


def describe_traits(sidecar: Sidecar, most: int | None = _TRAITS_SHOWN) -> str:
    shown = [f"{name} (n = {trait.n:,})" for name, trait in sidecar.traits.items()][:most]
    hidden = len(sidecar.traits) - len(shown)
    return ", ".join(shown) + (f" and {hidden:,} more." if hidden else ".")


def log_cohort(sidecar: Sidecar) -> None:
    log.info("Samples:  %s", describe_samples(sidecar))
    log.info("Traits:   %s", describe_traits(sidecar))
    if counts := sidecar.kinship:
        skipped = f"; {counts['skipped']:,} skipped, with someone not analysed" * bool(
            counts["skipped"]
        )
        source = "a dense matrix, with close " * ("dense" in counts)
        log.info(
            "Kinship:  %spairs: %s%s; largest family: %s.",
            source,
            f"{counts['pairs']:,}",
            skipped,
            f"{counts['largest_family']:,}",
        )
    for name, trait in sidecar.traits.items():
        if trait.likeness:
            log.info("          %s: %s.", name, describe_likeness(trait.likeness))


def log_summary(sidecar: Sidecar, tally: Tally) -> None:
    log_cohort(sidecar)
    log.info("Variants: %s", _describe_variants(sidecar))
    genes = sidecar.genes
    filtered = any(count for name, count in genes.items() if name not in _TOTALS)
    tested = f"{genes['tested']:,} of {genes['total']:,} tested"
    log.info("Genes:    %s%s.", tested, f"; {describe_left_out(genes)}" if filtered else "")
    if factors := tally.inflation(list(sidecar.traits)):
        has_masks = tally.statuses.total() > genes["total"] * len(sidecar.traits)
        source = "p_s_normal" + " in each gene's broadest mask" * has_masks
        log.info("Inflation factor, of %s: %s.", source, describe_factors(factors))
    if tally.top:
        _log_top_genes(tally, any(map(sidecar.options.get, ("effects", "omnibus"))))


def _log_top_genes(tally: Tally, has_effects: bool) -> None:
    lines = [["gene", "trait", "p", *(("beta", "shape") if has_effects else ())]]
    for log_p, gene, trait, _, *effect in tally.top:
        lines.append([gene, trait, format_p(log_p)])
        if has_effects:
            beta, shape = effect
            lines[-1] += [MISSING if beta is None else f"{beta:.3g}", shape or MISSING]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    log.info("Top genes:")
    for line in lines:
        log.info("  %s", "  ".join(map(str.ljust, line, widths)).rstrip())
    if not has_effects:
        log.info("Add --effects for the size and the shape of each effect.")


def _describe_variants(sidecar: Sidecar) -> str:
    """Filters that look at the calls take a different number from each trait."""
    ranges = {name: (count, count) for name, count in sidecar.variants.items()}
    by_trait = list(sidecar.variants_by_trait.values())
    for name in by_trait[0]:
        ranges[name] = min(each[name] for each in by_trait), max(each[name] for each in by_trait)
    seen, tested = ranges.pop("in_genes"), ranges.pop("tested")
    return f"{_span(seen)} in genes, {_span(tested)} tested; {_left_out(ranges)}."


def _left_out(reasons: Mapping[str, tuple[int, int]]) -> str:
    listed = [f"{_span(n)} {name.replace('_', ' ')}" for name, n in reasons.items() if n[1]]
    return f"left out: {', '.join(listed)}" if listed else "none left out"


def _span(counts: tuple[int, int]) -> str:
    low, high = counts
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
